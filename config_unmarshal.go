package boxreceiver

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

// Unmarshal decodes the receiver's config. A key with no value keeps its default: `dedupe_max_ids: ${env:IDS}` with IDS unset
// would otherwise be decoded as 0, which silently turns deduplication off.
func (c *Config) Unmarshal(conf *confmap.Conf) error {
	if err := readDays(conf); err != nil {
		return err
	}
	if err := unquote(conf); err != nil {
		return err
	}
	if err := checkAsWritten(conf); err != nil {
		return err
	}
	for _, key := range conf.AllKeys() {
		// Delete each key that has no value, so that its default applies. Keep an empty `endpoint` or credential field, though:
		// that is probably an unset environment variable, which validation should report.
		partOfCredential := strings.Count(key, confmap.KeyDelimiter) > 1
		if conf.Get(key) == nil && key != "endpoint" && !partOfCredential {
			conf.Delete(key)
		}
	}
	return conf.Unmarshal(c)
}

// readDays rewrites `audit_after` as a Go duration before decoding, so that users can give it in days, such as 7d.
func readDays(conf *confmap.Conf) error {
	const key = "audit_after"
	text := strings.ToLower(strings.TrimSpace(fmt.Sprint(conf.Get(key))))
	if conf.Get(key) == nil || text == "" || text == "0" || text == "0s" {
		conf.Delete(key)
		return nil
	}
	age, ok := Moment(text).age()
	if !ok {
		return fmt.Errorf("%s: %q is not understood; %s", key, text, auditAfterAdvice)
	}
	return conf.Merge(confmap.NewFromStringMap(map[string]any{key: age.String()}))
}

// unquote converts quoted numbers and booleans in the config, such as `page_size: "100"`, to the type that the setting needs.
// Templating tools often quote every value, and decoding would fail on such a string.
func unquote(conf *confmap.Conf) error {
	for _, key := range conf.AllKeys() {
		text, quoted := conf.Get(key).(string)
		if !quoted || decodes(key, text) {
			continue
		}
		parsed, err := confmap.NewRetrievedFromYAML([]byte(text))
		if err != nil {
			continue
		}
		switch bare, _ := parsed.AsRaw(); bare.(type) {
		case int, float64, bool:
			if err := conf.Merge(confmap.NewFromStringMap(map[string]any{key: bare})); err != nil {
				return err
			}
		}
	}
	return nil
}

func decodes(key string, value any) bool {
	// Decode into a copy of the Config type that has no Unmarshal method. Config.Unmarshal calls this function, so decoding into
	// Config would recurse without end.
	type fieldsOnly Config
	return confmap.NewFromStringMap(map[string]any{key: value}).Unmarshal(new(fieldsOnly)) == nil
}

// checkAsWritten looks for common mistakes in the raw config, which decoding would either accept silently or report without
// saying how to fix them.
func checkAsWritten(conf *confmap.Conf) error {
	for _, key := range []string{"client_id", "client_secret", "enterprise_id"} {
		if conf.IsSet(key) || conf.IsSet("credentials"+confmap.KeyDelimiter+key) {
			return fmt.Errorf("%s: is in the wrong place; move it under credentials.client_credentials", key)
		}
	}
	if _, isText := conf.Get("credentials" + confmap.KeyDelimiter + "jwt").(string); isText {
		return errJWTSource
	}
	if _, isList := conf.Get("reread").([]any); !isList && conf.Get("reread") != nil {
		return errors.New("reread: is a list of periods; write it as in reread: [{from: 2026-09-01, to: 2026-09-02}]")
	}
	for _, key := range []string{"page_size", "requests_per_minute", "history_concurrency", "dedupe_max_ids"} {
		if n, ok := conf.Get(key).(float64); ok && n != math.Trunc(n) {
			return fmt.Errorf("%s: %v would be rounded down; use a whole number", key, n)
		}
	}
	if err := conf.Unmarshal(new(Config)); err != nil {
		return fmt.Errorf("%w\ncheck the spelling and indentation; put secrets, and dates that have a comma, in quotes; "+
			"write true or false for a switch, and give durations in s, m or h", err)
	}
	return nil
}
