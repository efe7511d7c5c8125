package login

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A whole login is tested end to end in cmd/boxctl.

func TestOnlyBoxsOwnEndpointLeadsToBoxsConsentPage(t *testing.T) {
	for endpoint, want := range map[string]string{
		"https://api.box.com":             "https://account.box.com/api/oauth2/authorize",
		"https://api.box.com.example.com": "https://api.box.com.example.com/api/oauth2/authorize",
		"http://127.0.0.1:9/box":          "http://127.0.0.1:9/box/api/oauth2/authorize",
	} {
		parsed, err := url.Parse(endpoint)
		require.NoError(t, err)
		assert.Equal(t, want, consentPage(parsed))
	}
}

func TestAnAddressIsReadAsItGetsPasted(t *testing.T) {
	for _, line := range []string{
		"http://localhost:8080/?code=a%2Bb&state=s",
		"\x1b[200~localhost:8080?state=s&code=a%2Bb\x1b[201~\r",
		` <http://localhost:8080/\?code\=a%2Bb\&state\=s#_> `,
		"code=a%2Bb&state=s",
	} {
		query, ok := parseAddress(line)
		assert.True(t, ok, line)
		assert.Equal(t, url.Values{"code": {"a+b"}, "state": {"s"}}, query, line)
	}
}
