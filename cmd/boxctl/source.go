package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"go.opentelemetry.io/collector/featuregate"

	"github.com/boxreceiver/boxreceiver/internal/boxctl/envfile"
)

const (
	optionsVariable     = "OTELCOL_OPTIONS"
	accessTokenVariable = "BOX_ACCESS_TOKEN"
)

// source holds the flags that say where the collector's config comes from: the collector's own --config, --set and
// --feature-gates, and --env-file for a systemd service's variables.
type source struct {
	configs, sets, gates []string
	envFile              string
	// leftOut lists the environment variables that are set in the operator's shell but not in --env-file. boxctl unsets them, and
	// warns if the config uses one, because the collector will not have it when it runs as a systemd service.
	leftOut []string
}

func (s *source) addFlags(flags *pflag.FlagSet) {
	s.addCollectorFlags(flags)
	flags.StringVar(&s.envFile, "env-file", "", "a systemd EnvironmentFile, `FILE`, whose variables and "+optionsVariable+" to use")
}

func (s *source) addCollectorFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&s.configs, "config", nil, "a config `FILE` or URI, as for the collector; several are merged")
	flags.StringArrayVar(&s.sets, "set", nil, "a `KEY=VALUE` on top of the config, as for the collector")
	flags.StringSliceVar(&s.gates, "feature-gates", nil, "the collector's feature `GATES`, since one changes how configs are merged")
}

// applyGates applies --feature-gates to this process. It skips unknown gates, which belong to components that boxctl does not
// include.
func (s *source) applyGates() (err error) {
	registry := featuregate.GlobalRegistry()
	for _, word := range s.gates {
		registry.VisitAll(func(gate *featuregate.Gate) {
			// Set a feature gate only if it is alpha or beta. A stable or deprecated gate cannot be changed, and trying to set it
			// would fail or print a notice in the middle of boxctl's output.
			if gate.ID() == strings.TrimLeft(word, "+-") && gate.Stage() <= featuregate.StageBeta {
				err = errors.Join(err, registry.Set(gate.ID(), !strings.HasPrefix(word, "-")))
			}
		})
	}
	return err
}

// uris returns the confmap URIs to merge, in order: the configs, and then each --set flag as inline YAML.
func (s *source) uris(configs []string) ([]string, error) {
	uris := slices.Clone(configs)
	for _, set := range s.sets {
		key, value, ok := strings.Cut(set, "=")
		if !ok {
			return nil, errors.New("--set: has no =; write it as in --set receivers.box.backfill=90d")
		}
		uris = append(uris, "yaml:"+strings.TrimSpace(strings.ReplaceAll(key, ".", "::"))+": "+strings.TrimSpace(value))
	}
	return uris, nil
}

// applyEnvFile makes boxctl see what the systemd service would see: the variables in --env-file, and the collector flags in that
// file's OTELCOL_OPTIONS.
func (s *source) applyEnvFile(notes io.Writer) error {
	data, err := os.ReadFile(s.envFile)
	if errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("%w; the file holds secrets, so use sudo", err)
	} else if err != nil {
		return err
	}
	variables, err := envfile.Parse(data)
	if err != nil {
		return fmt.Errorf("%s:\n%w", s.envFile, err)
	}
	if err := s.replaceEnvironment(variables, notes); err != nil {
		return err
	}
	options, isSet := variables[optionsVariable]
	switch {
	case len(s.configs) > 0:
		// If the user passed --config to boxctl, that takes precedence over the collector's command line in the --env-file.
		return nil
	case !isSet:
		say(notes, fmt.Sprintf("%s sets no %s, so only its variables are checked. A service needs that line.", s.envFile, optionsVariable))
		return nil
	}
	if err := s.takeOptions(options, notes); err != nil {
		return fmt.Errorf("%s: %s: %w", s.envFile, optionsVariable, err)
	}
	return nil
}

// replaceEnvironment replaces boxctl's environment with the variables of the collector's systemd service, so that a secret which
// is set only in the operator's shell cannot make a check pass. A few variables that are meant for boxctl itself, such as TERM and
// BOX_ACCESS_TOKEN, are kept.
func (s *source) replaceEnvironment(variables map[string]string, notes io.Writer) error {
	var errs []error
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		switch _, inFile := variables[name]; {
		case inFile, name == "", name == accessTokenVariable, name == "NO_COLOR", name == "TERM":
		case name == "BOX_ENDPOINT" && value != "":
			say(notes, "BOX_ENDPOINT is taken from this shell. The service will not have it.")
		default:
			s.leftOut, errs = append(s.leftOut, name), append(errs, os.Unsetenv(name))
		}
	}
	for name, value := range variables {
		errs = append(errs, os.Setenv(name, value))
	}
	return errors.Join(errs...)
}

func (s *source) takeOptions(options string, notes io.Writer) error {
	words, err := envfile.Words(options)
	if err != nil {
		return err
	}
	var service source
	flags := pflag.NewFlagSet(optionsVariable, pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	service.addCollectorFlags(flags)
	const advice = "write it as in --config=/etc/otelcol-box/config.yaml, and put quotes around a flag that has a space in it"
	switch err := flags.Parse(words); {
	case err != nil:
		return fmt.Errorf("the collector would not start: %w", err)
	case flags.NArg() > 0:
		return errors.New("has a word that is not a flag; " + advice)
	case len(service.configs) == 0:
		return errors.New("names no config; " + advice)
	}
	for _, config := range service.configs {
		if path := strings.TrimPrefix(config, "file:"); !strings.Contains(path, ":") && !filepath.IsAbs(path) {
			say(notes, optionsVariable+" names a config by a relative path. A service does not start in this folder, so give the whole path.")
		}
	}
	s.configs, s.sets, s.gates = service.configs, append(service.sets, s.sets...), append(service.gates, s.gates...)
	return nil
}
