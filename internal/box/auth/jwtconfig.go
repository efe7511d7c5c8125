package auth

import (
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/tidwall/gjson"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// JWTApp is what the Developer Console's config file says.
type JWTApp struct {
	App
	// EnterpriseID is empty if the file has none, or the "0" of an app made outside an enterprise.
	EnterpriseID string

	keyID string
	key   *rsa.PrivateKey
}

// ParseJWTConfig reads the console's JSON, also as Windows editors save it. Its errors quote none of it.
func ParseJWTConfig(data []byte) (JWTApp, error) {
	data, err := toUTF8(data)
	if err == nil {
		err = json.Unmarshal(data, new(json.RawMessage))
	}
	if err != nil {
		where := ""
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			where = fmt.Sprintf(" (at byte %d)", syntax.Offset)
		}
		return JWTApp{}, fmt.Errorf("not valid JSON%s: use the file that the Developer Console downloads with a new key pair", where)
	}

	var missing []string
	field := func(path string, required bool) string {
		value := gjson.GetBytes(data, path).String()
		if required && strings.TrimSpace(value) == "" {
			missing = append(missing, path)
		}
		return value
	}
	app := JWTApp{
		App: App{
			ClientID:     strings.TrimSpace(field("boxAppSettings.clientID", true)),
			ClientSecret: strings.TrimSpace(field("boxAppSettings.clientSecret", true)),
		},
		EnterpriseID: strings.TrimSpace(field("enterpriseID", false)),
		keyID:        strings.TrimSpace(field("boxAppSettings.appAuth.publicKeyID", false)),
	}
	key := field("boxAppSettings.appAuth.privateKey", true)
	if len(missing) > 0 {
		return JWTApp{}, fmt.Errorf("%s missing: use the file that the Developer Console downloads with a new key pair, "+
			"or fill in your own key", strings.Join(missing, ", "))
	}
	if app.EnterpriseID == "0" {
		app.EnterpriseID = ""
	}
	app.key, err = parseKey(key, field("boxAppSettings.appAuth.passphrase", false))
	return app, err
}

func toUTF8(data []byte) ([]byte, error) {
	// JSON starts with an ASCII character, so a zero byte gives UTF-16 away even without a BOM.
	fallback := unicode.UTF8
	switch {
	case len(data) > 1 && data[0] == 0:
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case len(data) > 1 && data[1] == 0:
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	data, _, err := transform.Bytes(unicode.BOMOverride(fallback.NewDecoder()), data)
	return data, err
}
