package event

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDomainCoversItsSubdomainsAndNothingThatOnlyLooksLikeIt(t *testing.T) {
	domains, err := ParseDomains([]string{" @Example.com, ", "", "example.net."})
	require.NoError(t, err)
	inside, outside, unknown := Flag{Present: true}, Flag{Value: true, Present: true}, Flag{}
	for email, want := range map[string]Flag{
		"a@example.com":                      inside,
		"a@EU.Example.NET":                   inside,
		"AutomationUser_1@boxdevedition.com": unknown,
		"a@notexample.com":                   outside,
		"a@example.com.example.org":          outside,
		`"a@example.com"@example.org`:        outside,
		"":                                   unknown,
		"a@":                                 unknown,
		"example.com":                        unknown,
	} {
		assert.Equal(t, want, domains.External(email), email)
	}
}

func TestAppAccountIsKnownByItsDomainAndIsInsideOnlyIfThatIsListed(t *testing.T) {
	for email, want := range map[string]bool{
		"AutomationUser_1@boxdevedition.com": true,
		"AppUser_1@BoxDevEdition.COM":        true,
		"a@boxdevedİtion.com":                false,
		"a@notboxdevedition.com":             false,
		"a@boxdevedition.com.example.org":    false,
		"boxdevedition.com@example.org":      false,
		"boxdevedition.com":                  false,
		"":                                   false,
	} {
		assert.Equal(t, want, Person{Email: email}.AppAccount(), email)
	}
	assert.Equal(t, Flag{Present: true}, Domains{"example.com", "boxdevedition.com"}.External("AppUser_1@boxdevedition.com"))
}

func TestDottedCapitalIMakesAnotherDomain(t *testing.T) {
	assert.True(t, Domains{"mail.example"}.External("a@maİl.example").Value)

	listed, err := ParseDomains([]string{"maİl.example"})
	require.NoError(t, err)
	assert.False(t, listed.External("a@MAİL.example").Value)
	assert.True(t, listed.External("a@mail.example").Value)
}

func TestWithoutDomainsNobodyIsInsideOrOutside(t *testing.T) {
	domains, err := ParseDomains([]string{"", " , "})
	require.NoError(t, err)
	assert.Zero(t, domains.External("AutomationUser_1@boxdevedition.com"))
}

func TestWhatIsNoDomainGetsAdvice(t *testing.T) {
	for entry, want := range map[string]string{
		"example.com example.org": "separate domains with commas",
		"example.com;example.org": "separate domains with commas",
		"https://example.com":     "is a URL",
		"*.example.com":           "is a pattern",
		"admin@example.com":       "is a whole address",
		"com":                     "is not a domain",
		"@":                       "is not a domain",
	} {
		_, err := ParseDomains([]string{entry})
		assert.ErrorContains(t, err, want, entry)
	}
}
