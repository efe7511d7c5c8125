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

// JWTApp holds the credentials from the JSON config file that Box's Developer Console downloads for a JWT app.
type JWTApp struct {
	App
	// EnterpriseID is the config file's enterpriseID. It is empty if the file has none, or has "0", which Box writes for an app
	// made outside an enterprise.
	EnterpriseID string

	keyID string
	key   *rsa.PrivateKey
}

// ParseJWTConfig parses the JSON config file from Box's Developer Console. It also accepts UTF-16 and a byte-order mark, as
// Windows editors save them. Its errors never quote the file, which holds secrets.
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
	// JSON starts with an ASCII character, so a zero in the first two bytes identifies UTF-16 even without a byte-order mark.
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
