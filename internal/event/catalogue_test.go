package event

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the table of types in the docs")

func TestCatalogueRowsAreSortedAndUseKnownWords(t *testing.T) {
	var names []string
	for _, row := range strings.Split(strings.TrimSpace(catalogueTSV), "\n")[1:] {
		names = append(names, strings.Fields(row)[0])
	}
	assert.Equal(t, Types(), names)

	var categories []string
	for _, family := range families {
		categories = append(categories, family.category)
	}
	for name, kind := range catalogue {
		assert.Contains(t, categories, kind.Category, name)
		assert.Contains(t, []string{OutcomeSuccess, OutcomeFailure, OutcomeBlocked, ""}, kind.Outcome, name)
		assert.Contains(t, []string{"enterprise", "user", "both"}, kind.Streams, name)
		assert.Contains(t, strings.Fields("create read update delete copy download upload share login prompt check detect"), kind.Verb, name)
		if inferred := inferOutcome(name); inferred == OutcomeBlocked || inferred == OutcomeFailure {
			assert.Equal(t, inferred, kind.Outcome, name)
		}
	}
}

func TestUnknownTypeGetsWhatItsNameMakesPlain(t *testing.T) {
	for name, want := range map[string]Kind{
		"SIGN_TEMPLATE_CREATED":         {Name: "box.sign_template_created", Category: "sign", Outcome: "success"},
		"SHIELD_PRINT_BLOCKED":          {Name: "box.shield_print_blocked", Category: "threat", Outcome: "blocked"},
		"Item_Shared_Add_Failed":        {Name: "box.item_shared_add_failed", Category: "sharing", Outcome: "failure"},
		"MULTI_FACTOR_AUTH_INVALID_KEY": {Name: "box.multi_factor_auth_invalid_key", Category: "authentication", Outcome: "failure"},
		"SELF_SERVICE_SSO_CERT_DELETE":  {Name: "box.self_service_sso_cert_delete", Category: "admin", Outcome: "success"},
		"SIGNAL_UNBLOCKED":              {Name: "box.signal_unblocked", Category: "other"},
		"":                              {Category: "other"},
	} {
		assert.Equal(t, want, KindOf(name))
	}
}

func TestWhatShieldAllowsForAReasonIsNoThreat(t *testing.T) {
	for _, name := range []string{
		"SHIELD_EXTERNAL_COLLAB_INVITE_JUSTIFIED", "SHIELD_EXTERNAL_COLLAB_ACCESS_JUSTIFIED", "SHIELD_NOT_YET_LISTED_JUSTIFIED",
	} {
		assert.Equal(t, "governance", KindOf(name).Category, name)
	}
	assert.Equal(t, CategoryThreat, KindOf("SHIELD_NOT_YET_LISTED_BLOCKED_MISSING_JUSTIFICATION").Category)
}

// Box uses the same event types for a wrong passcode or a denied visitor as for a visitor who gets in, so these types must have no
// outcome.
func TestPasscodeEventsAreListedAndClaimNoSuccess(t *testing.T) {
	for _, name := range []string{"SHARED_LINK_ONE_TIME_PASSCODE_ACCESS", "SHARED_LINK_ONE_TIME_PASSCODE_CHALLENGE"} {
		assert.Contains(t, Types(), name)
		assert.Equal(t, "sharing", KindOf(name).Category, name)
		assert.Empty(t, KindOf(name).Outcome, name)
	}
}

func TestTwoSpellingsNameEachOtherAndMeanTheSame(t *testing.T) {
	assert.Equal(t, "MULTI_FACTOR_AUTH_DISABLE", OtherSpelling("DISABLE_MULTI_FACTOR_AUTH"))
	assert.Equal(t, "ENABLE_MULTI_FACTOR_AUTH", OtherSpelling("MULTI_FACTOR_AUTH_ENABLE"))
	assert.Empty(t, OtherSpelling("LOGIN"))
	for _, pair := range spellings {
		one, other := KindOf(pair[0]), KindOf(pair[1])
		other.Name = one.Name
		assert.Equal(t, one, other)
	}
}

func TestDocsListTheCatalogue(t *testing.T) {
	const path, marker = "../../docs/events.md", "<!-- generated from internal/event/catalogue.tsv by make generate -->\n"
	page, err := os.ReadFile(path)
	require.NoError(t, err)
	head, _, found := strings.Cut(string(page), marker)
	require.True(t, found)

	var want strings.Builder
	want.WriteString(head + marker + "| Type | Streams | Category | Outcome |\n|---|---|---|---|\n")
	for _, name := range Types() {
		kind := KindOf(name)
		fmt.Fprintf(&want, "| `%s` | %s | %s | %s |\n", name, kind.Streams, kind.Category, kind.Outcome)
	}
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(want.String()), 0o600))
		return
	}
	assert.Equal(t, want.String(), string(page), "run make generate")
}
