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

// These read the config files one by one, to name a file where confmap does not.

func readConfigFile(config string) (values any, err error) {
	data, err := os.ReadFile(strings.TrimPrefix(config, "file:"))
	if err != nil {
		return nil, nil // it is another kind of URI, or confmap has reported it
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

// misreadValue matches where YAML and confmap quote a value that they take for syntax, such as a password that starts with * or has ${ in it.
var misreadValue = regexp.MustCompile(`(unknown anchor|environment variable|uri) ('.*'|"(\\.|[^"])*")`)

func withoutSecrets(err error) error {
	if !misreadValue.MatchString(err.Error()) {
		return err
	}
	return fmt.Errorf("%s\nif that is part of a secret, put the secret in quotes, and write $$ for each $",
		misreadValue.ReplaceAllString(err.Error(), "$1 [REDACTED]"))
}

// findErasures names each key that has nothing under it, where an earlier file has a section. The merge keeps the nothing.
func findErasures(configs []string) (notes []string) {
	var earlier []string
	for _, config := range configs {
		values, _ := readConfigFile(config) // findBrokenYAML reports the error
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
