package boxreceiver

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"unicode"

	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/config/configoptional"
	"go.opentelemetry.io/collector/confmap"

	"github.com/boxreceiver/boxreceiver/internal/box/auth"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

// CredentialsConfig is the `credentials` section of the config. It has a field for each way to sign in to Box, and at most one may
// be set.
type CredentialsConfig struct {
	ClientCredentials configoptional.Optional[ClientCredentialsConfig] `mapstructure:"client_credentials"`
	JWT               configoptional.Optional[JWTConfig]               `mapstructure:"jwt"`
	OAuth2            configoptional.Optional[OAuth2Config]            `mapstructure:"oauth2"`
	// AccessToken is a developer token, good for an hour.
	AccessToken configopaque.String `mapstructure:"access_token"`

	_ struct{} // prevents unkeyed literals
}

// Marshal encodes the credentials so that `print-config --mode unredacted` shows the real secrets, and its output works as a
// config. By default the configoptional wrapper around each credential would mask the secrets in every mode.
func (c CredentialsConfig) Marshal(conf *confmap.Conf) error {
	return conf.Merge(confmap.NewFromStringMap(map[string]any{
		"client_credentials": c.ClientCredentials.Get(), "jwt": c.JWT.Get(), "oauth2": c.OAuth2.Get(), "access_token": c.AccessToken,
	}))
}

// ClientCredentialsConfig signs in with Box's client credentials grant, as an enterprise's service account or as one user.
type ClientCredentialsConfig struct {
	ClientID     ID                  `mapstructure:"client_id"`
	ClientSecret configopaque.String `mapstructure:"client_secret"`
	EnterpriseID ID                  `mapstructure:"enterprise_id"`
	UserID       ID                  `mapstructure:"user_id"`

	_ struct{} // prevents unkeyed literals
}

// JWTConfig signs in as a Box server app that authenticates with a JWT, signed with the app's private key.
type JWTConfig struct {
	// ConfigFile is the path of the app's JSON settings file, as downloaded from Box's Developer Console.
	ConfigFile string `mapstructure:"config_file"`
	// Config is the content of the app's JSON settings file, given inline in place of ConfigFile.
	Config JWTDocument `mapstructure:"config"`
	// UserID is the user to act as, in place of the service account.
	UserID ID `mapstructure:"user_id"`

	_ struct{} // prevents unkeyed literals
}

// OAuth2Config signs in with OAuth 2.0, as a user who has authorized the Box app.
type OAuth2Config struct {
	ClientID     ID                  `mapstructure:"client_id"`
	ClientSecret configopaque.String `mapstructure:"client_secret"`
	// RefreshToken is the refresh token for the first sign-in, from `boxctl login`. A refresh token works only once, and Box then
	// issues a new one, which the receiver keeps in storage and uses in place of this setting.
	RefreshToken configopaque.String `mapstructure:"refresh_token"`

	_ struct{} // prevents unkeyed literals
}

// JWTDocument is a JWT app's JSON settings from Box's Developer Console. It holds secrets, so it prints masked, like a
// configopaque.String.
type JWTDocument configopaque.String

// Unmarshal accepts inline JWT settings that the YAML parser has already turned into a map, and encodes them as JSON again.
func (d *JWTDocument) Unmarshal(conf *confmap.Conf) error {
	// Decode the JWT settings into string fields, so that a secret such as 0123456789 from ${env:...} is not read as a number and
	// changed.
	var document struct {
		Settings struct {
			ClientID     ID     `json:"clientID" mapstructure:"clientID"`
			ClientSecret string `json:"clientSecret" mapstructure:"clientSecret"`
			Key          struct {
				ID         ID     `json:"publicKeyID" mapstructure:"publicKeyID"`
				PEM        string `json:"privateKey" mapstructure:"privateKey"`
				Passphrase string `json:"passphrase" mapstructure:"passphrase"`
			} `json:"appAuth" mapstructure:"appAuth"`
		} `json:"boxAppSettings" mapstructure:"boxAppSettings"`
		EnterpriseID ID `json:"enterpriseID" mapstructure:"enterpriseID"`
	}
	if err := conf.Unmarshal(&document, confmap.WithIgnoreUnused()); err != nil {
		return err
	}
	text, err := json.Marshal(document)
	*d = JWTDocument(text)
	return err
}

// MarshalText returns a placeholder, so that a marshalled config does not reveal the JWT app's secrets. An unset document stays
// empty, or else a config that uses `config_file` would appear to set `config` too, which is not allowed.
func (d JWTDocument) MarshalText() ([]byte, error) {
	if d == "" {
		return nil, nil
	}
	return configopaque.String(d).MarshalText()
}

// String returns a placeholder, so that printing the document does not reveal the app's secrets.
func (d JWTDocument) String() string { return configopaque.String(d).String() }

// GoString returns a placeholder, so that the %#v format does not reveal the app's secrets.
func (d JWTDocument) GoString() string { return configopaque.String(d).GoString() }

// reveal returns a secret as plain text, without what it may have picked up from a file: surrounding white space, and the
// byte-order mark that Windows editors add.
func reveal(secret configopaque.String) string {
	return strings.TrimSpace(strings.TrimPrefix(string(secret), "\ufeff"))
}

func (c *CredentialsConfig) settings() (session.Credentials, error) {
	if ccg := c.ClientCredentials.Get(); ccg != nil {
		return session.Credentials{
			ClientCredentials: &auth.App{ClientID: string(ccg.ClientID), ClientSecret: reveal(ccg.ClientSecret)},
			Subject:           auth.Subject{EnterpriseID: string(ccg.EnterpriseID), UserID: string(ccg.UserID)},
		}, nil
	}
	if jwt := c.JWT.Get(); jwt != nil {
		app, err := jwt.load()
		credentials := session.Credentials{JWT: &app, Subject: auth.Subject{EnterpriseID: app.EnterpriseID, UserID: string(jwt.UserID)}}
		if jwt.Config == "" {
			credentials.ReloadJWT = jwt.load
		}
		return credentials, err
	}
	if oauth2 := c.OAuth2.Get(); oauth2 != nil {
		return session.Credentials{
			OAuth2:       &auth.App{ClientID: string(oauth2.ClientID), ClientSecret: reveal(oauth2.ClientSecret)},
			RefreshToken: reveal(oauth2.RefreshToken),
		}, nil
	}
	return session.Credentials{AccessToken: reveal(c.AccessToken)}, nil
}

func (c *Config) validateCredentials() error {
	var kinds []string
	var errs []error
	found := func(kind string, err error) {
		kinds, errs = append(kinds, kind), append(errs, err)
	}
	if ccg := c.Credentials.ClientCredentials.Get(); ccg != nil {
		found("client_credentials", ccg.check())
	}
	if jwt := c.Credentials.JWT.Get(); jwt != nil {
		_, err := jwt.load()
		found("jwt", err)
	}
	if oauth2 := c.Credentials.OAuth2.Get(); oauth2 != nil {
		found("oauth2", oauth2.check(c.Storage != nil))
	}
	if token := reveal(c.Credentials.AccessToken); token != "" {
		found("access_token", checkAccessToken(token))
	}
	if c.Client.Auth.HasValue() {
		found("auth.authenticator", nil)
	}
	switch len(kinds) {
	case 0:
		return errors.New("credentials: none are set; set one of client_credentials, jwt, oauth2 and access_token, " +
			"or use auth.authenticator; if one config file sets them, look in the later ones, such as settings.yaml, " +
			"for an empty `box:` or `credentials:`, which erases what the earlier files have there, and remove that key")
	case 1:
		return errs[0]
	default:
		return fmt.Errorf("credentials: %s are set; keep only one", strings.Join(kinds, " and "))
	}
}

func checkAccessToken(token string) error {
	if strings.ContainsFunc(token, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }) {
		return errors.New("credentials.access_token: has a space or line break in it; give the token alone, without \"Bearer\"")
	}
	return nil
}

func (c *ClientCredentialsConfig) check() error {
	const key = "credentials.client_credentials"
	var subjectErr error
	if (c.EnterpriseID == "") == (c.UserID == "") {
		subjectErr = errors.New(key + ": set exactly one of enterprise_id, for the enterprise streams, and user_id, " +
			"and check any environment variable that they name")
	}
	return errors.Join(checkApp(key, c.ClientID, c.ClientSecret), subjectErr,
		c.EnterpriseID.check(key+".enterprise_id"), c.UserID.check(key+".user_id"))
}

func (c *OAuth2Config) check(hasStorage bool) error {
	const key = "credentials.oauth2"
	var storageErr error
	if !hasStorage {
		storageErr = errors.New(key + ": a refresh token works once and its successor must be kept; " +
			"set storage to an extension such as file_storage")
	}
	return errors.Join(checkApp(key, c.ClientID, c.ClientSecret), storageErr,
		required(key+".refresh_token", reveal(c.RefreshToken), "get one with `boxctl login`"))
}

func checkApp(key string, id ID, secret configopaque.String) error {
	const source = "copy it from the app's Configuration page in the Developer Console"
	return errors.Join(required(key+".client_id", string(id), source), required(key+".client_secret", reveal(secret), source))
}

func required(key, value, fix string) error {
	if value == "" {
		return fmt.Errorf("%s: is empty; %s, and check any environment variable that it names", key, fix)
	}
	return nil
}

var errJWTSource = errors.New("credentials.jwt: set exactly one of config_file, the path of the JSON file, and config, the JSON itself")

// load reads the JWT app's JSON settings and decrypts the private key in them. Validation calls it too, so that the collector's
// `validate` command finds a wrong passphrase.
func (c *JWTConfig) load() (auth.JWTApp, error) {
	key, data := "credentials.jwt.config", []byte(c.Config)
	path := strings.TrimSpace(c.ConfigFile)
	switch {
	case (path == "") == (c.Config == ""):
		return auth.JWTApp{}, errJWTSource
	case strings.HasSuffix(strings.TrimSpace(string(c.Config)), ".json"):
		return auth.JWTApp{}, errors.New("credentials.jwt.config: holds a path; give the JSON itself, or use the key config_file")
	case path != "":
		var err error
		key = "credentials.jwt.config_file"
		if data, err = os.ReadFile(path); err != nil { //nolint:gosec // The path is from the config, so the user chooses which file is read.
			return auth.JWTApp{}, fmt.Errorf("%s: %w", key, explainUnreadable(path, err))
		}
	}
	app, err := auth.ParseJWTConfig(data)
	if err != nil {
		return auth.JWTApp{}, fmt.Errorf("%s: %w", key, err)
	}
	if app.EnterpriseID == "" && c.UserID == "" {
		return auth.JWTApp{}, fmt.Errorf("%s: enterpriseID is missing or 0; fill in the id that the Admin Console shows, or set user_id", key)
	}
	return app, c.UserID.check("credentials.jwt.user_id")
}

// explainUnreadable adds advice to the error from reading the JWT `config_file`. If the path looks like the file's secret
// content, pasted by mistake, the error does not quote it.
func explainUnreadable(path string, err error) error {
	const longestLikelyPath = 255
	if len(path) > longestLikelyPath || strings.ContainsAny(path, "{\n") {
		return errors.New("holds no path, perhaps the JSON itself; give a path, or use the key config")
	}
	if errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("%w; let the collector's user read the file, and keep it outside any home folder", err)
	}
	return fmt.Errorf("%w; give the path of the Developer Console's JSON file", err)
}
