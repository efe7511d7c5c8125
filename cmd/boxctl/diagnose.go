package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
	"go.yaml.in/yaml/v3"
)

// The functions in this file explain mistakes in the collector's config. The collector's loader (confmap) merges all config files
// and does not always say which one is at fault, so these functions read each file separately.

func readConfigFile(config string) (values any, err error) {
	data, err := os.ReadFile(strings.TrimPrefix(config, "file:"))
	if err != nil {
		// A --config value that cannot be read as a file is no error here. Either it is another kind of URI, such as yaml: or env:,
		// or the collector's config loader has already reported the unreadable file.
		return nil, nil
	}
	err = yaml.Unmarshal(data, &values)
	return values, err
}

func findBrokenYAML(configs []string) error {
	for _, config := range configs {
		if _, err := readConfigFile(config); err != nil {
			return fmt.Errorf("%s: %w; save it as UTF-8, indent with spaces, and look for a no-break space or a missing quote", config, err)
		}
	}
	return nil
}

// quotedValue matches the part of a YAML or confmap error that quotes a value or a URI. Either may hold a secret, such as a
// password that starts with * or contains ${, or a token in an address.
var quotedValue = regexp.MustCompile(`(unknown anchor|environment variable|uri|URI) ('.*'|"(\\.|[^"])*")`)

// missingProvider matches the errors that the config loader (confmap) returns for a kind of config source that boxctl does not
// support, such as ${vault:...} or --config https://example.com/config.yaml.
var missingProvider = regexp.MustCompile(`is not supported for uri|unsupported scheme on URI`)

// explain makes an error from loading the config safe to print, by redacting quoted values, which may be secrets. It also adds
// advice on the likely cause.
func explain(err error) error {
	advice := "if that is part of a secret, put the secret in quotes, and write $$ for each $"
	switch {
	case missingProvider.MatchString(err.Error()):
		advice = "boxctl has only the config providers env, file and yaml; give it that part of the config in a file, or with --set"
	case !quotedValue.MatchString(err.Error()):
		return err
	}
	return fmt.Errorf("%s\n%s", quotedValue.ReplaceAllString(err.Error(), "$1 [REDACTED]"), advice)
}

// findErasures returns a warning for each empty key that erases settings when the config files are merged. For example, a bare
// `credentials:` in the second file erases the credentials that the first file sets.
func findErasures(configs []string) (notes []string) {
	var earlier []string
	for _, config := range configs {
		// Ignore a YAML syntax error here, since findBrokenYAML reports it.
		values, _ := readConfigFile(config)
		sections, _ := values.(map[string]any)
		conf := confmap.NewFromStringMap(sections)
		for _, key := range conf.AllKeys() {
			under := func(other string) bool { return strings.HasPrefix(other, key+confmap.KeyDelimiter) }
			if conf.Get(key) == nil && slices.ContainsFunc(earlier, under) {
				notes = append(notes, fmt.Sprintf("%s has nothing under `%s`, which erases what an earlier config has there. "+
					"To keep that, remove the key, and any key above it that this leaves empty.", config, key))
			}
		}
		earlier = append(earlier, conf.AllKeys()...)
	}
	return notes
}
