package auth

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const passphrase = "test-passphrase"

func readKey(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", filepath.Base(name)))
	require.NoError(t, err)
	return string(data)
}

func TestEveryKeyFormatGivesTheSameKey(t *testing.T) {
	want, err := parseKey(readKey(t, "plain-pkcs1.pem"), "")
	require.NoError(t, err)
	paths, err := filepath.Glob("testdata/*.pem")
	require.NoError(t, err)
	require.Len(t, paths, 9)
	for _, path := range paths {
		text := readKey(t, path)
		for _, form := range []string{text, strings.ReplaceAll(text, "\n", "\r\n"), strings.ReplaceAll(text, "\n", `\n`)} {
			app, err := ParseJWTConfig([]byte(boxtest.JWTConfig(form, passphrase+"\n")))
			require.NoError(t, err, path)
			assert.True(t, want.Equal(app.key), path)
		}
	}
}

func TestFileAsWindowsSavesItReadsTheSame(t *testing.T) {
	text := strings.ReplaceAll(boxtest.JWTConfig(readKey(t, "pkcs8-sha1-des3.pem"), passphrase), "\n", "\r\n")
	for _, encoding := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		data, err := encoding.NewEncoder().Bytes([]byte(text))
		require.NoError(t, err)
		app, err := ParseJWTConfig(data)
		require.NoError(t, err, encoding)
		assert.Equal(t, []string{boxtest.ClientID, boxtest.ClientSecret, boxtest.EnterpriseID, boxtest.KeyID},
			[]string{app.ClientID, app.ClientSecret, app.EnterpriseID, app.keyID})
	}
}

func TestBadFileIsExplainedWithoutQuotingIt(t *testing.T) {
	otherKind, err := x509.MarshalPKCS8PrivateKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	require.NoError(t, err)
	encrypted := readKey(t, "pkcs8-sha256-aes-256-cbc.pem")
	for text, want := range map[string]string{
		boxtest.JWTConfig(encrypted, "wrong"):                     "check boxAppSettings.appAuth.passphrase",
		boxtest.JWTConfig(encrypted, ""):                          "check boxAppSettings.appAuth.passphrase",
		boxtest.JWTConfig(readKey(t, "legacy-3des.pem"), "wrong"): "check boxAppSettings.appAuth.passphrase",
		boxtest.JWTConfig(encrypted[30:], passphrase):             "is not PEM",
		boxtest.JWTConfig("", ""):                                 "boxAppSettings.appAuth.privateKey missing",
		boxtest.JWTConfig(encrypted, passphrase)[:200]:            "not valid JSON (at byte 200)",
		boxtest.JWTConfig(string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: otherKind})), ""): "not an RSA private key",
	} {
		_, err := ParseJWTConfig([]byte(text))
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), boxtest.ClientSecret)
	}
}
