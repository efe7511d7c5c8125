package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/fileprovider"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"
	"go.opentelemetry.io/collector/receiver"
	metricnoop "go.opentelemetry.io/otel/metric/noop"
	tracenoop "go.opentelemetry.io/otel/trace/noop"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxctl/check"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/guarantee"
	"github.com/boxreceiver/boxreceiver/internal/mount"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

// inspectable is implemented by the Box receiver's component. Inspect gives boxctl the receiver's parsed settings without starting
// it.
type inspectable interface {
	Inspect() (session.Settings, live.Stream, plan.Start, []dates.Period, event.Domains, error)
}

var sections = []string{"receivers", "processors", "exporters", "connectors", "extensions", "service"}

// receivers loads the collector's config and returns its Box receivers, sorted by name. If the user gave no config, a built-in one
// is used, and the credentials callback supplies the YAML for its `credentials` section. The adjust callback, if not nil, may edit
// each receiver's settings before validation.
func (s *source) receivers(
	cmd *cobra.Command, credentials func() (string, error), adjust func(*confmap.Conf) error,
) ([]check.Receiver, error) {
	if cmd.Flags().Changed("env-file") {
		if err := s.applyEnvFile(cmd.ErrOrStderr()); err != nil {
			return nil, err
		}
	}
	configs := s.configs
	if len(configs) == 0 {
		text, err := credentials()
		if err != nil {
			return nil, err
		}
		configs = []string{fmt.Sprintf(withoutConfig, text)}
	}
	conf, err := s.resolve(cmd.Context(), configs, cmd.ErrOrStderr())
	if err != nil {
		return nil, err
	}
	collector, err := readCollector(conf)
	if err != nil {
		return nil, err
	}

	var receivers []check.Receiver
	var errs []error
	for _, id := range collector.BoxReceivers() {
		r, err := readReceiver(cmd.Context(), conf, collector, id, adjust)
		switch {
		case err != nil:
			errs = append(errs, fmt.Errorf("receivers::%s: %w", id, err))
		case len(s.configs) == 0:
			r.Pipeline = nil
		default:
			r.Pipeline.OfService = s.envFile != ""
		}
		receivers = append(receivers, r)
	}
	if len(receivers) == 0 {
		return nil, errors.New("the config has no box receiver; add one under `receivers`, named box or box/NAME")
	}
	return receivers, errors.Join(errs...)
}

// resolve merges the configs and --set flags and expands variables, with the same confmap providers as otelcol-box (env, file and
// yaml). It writes warnings, such as unset variables, to notes.
func (s *source) resolve(ctx context.Context, configs []string, notes io.Writer) (*confmap.Conf, error) {
	uris, err := s.uris(configs)
	if err != nil {
		return nil, err
	}
	if err = s.applyGates(); err != nil {
		return nil, err
	}
	core, warnings := observer.New(zap.WarnLevel)
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{
		URIs:              uris,
		DefaultScheme:     "env",
		ProviderFactories: []confmap.ProviderFactory{envprovider.NewFactory(), fileprovider.NewFactory(), yamlprovider.NewFactory()},
		ProviderSettings:  confmap.ProviderSettings{Logger: zap.New(core)},
	})
	if err != nil {
		return nil, explain(err)
	}
	conf, err := resolver.Resolve(ctx)
	if err != nil {
		err = explain(cmp.Or(findBrokenYAML(configs), err))
	}

	for _, note := range findErasures(configs) {
		say(notes, note)
	}
	unset := map[string]bool{}
	for _, warning := range warnings.FilterFieldKey("name").All() {
		unset[fmt.Sprint(warning.ContextMap()["name"])] = true
	}
	for _, name := range slices.Sorted(maps.Keys(unset)) {
		if slices.Contains(s.leftOut, name) {
			say(notes, fmt.Sprintf("The config uses %s, which is set in this shell but not in %s, so the service will not have it.", name, s.envFile))
		} else {
			say(notes, fmt.Sprintf("The config uses %s, which is not set.", name))
		}
	}
	return conf, errors.Join(err, resolver.Shutdown(ctx))
}

func readCollector(conf *confmap.Conf) (guarantee.Collector, error) {
	for _, section := range slices.Sorted(maps.Keys(conf.ToStringMap())) {
		if !slices.Contains(sections, section) {
			return guarantee.Collector{}, fmt.Errorf("a collector's config has no section %.40q; check the spelling and indentation, and use only %s",
				section, strings.Join(sections, ", "))
		}
	}
	return guarantee.ReadCollector(conf)
}

// readReceiver unmarshals, validates and creates one Box receiver as the collector would, and returns its settings. It does not
// start the receiver.
func readReceiver(
	ctx context.Context, conf *confmap.Conf, collector guarantee.Collector, id component.ID, adjust func(*confmap.Conf) error,
) (r check.Receiver, err error) {
	if _, defined := collector.Receivers[id]; !defined {
		return r, errors.New("a pipeline lists it, but it is not defined")
	}
	own, err := guarantee.ReceiverConf(conf, id)
	if err == nil && adjust != nil {
		err = adjust(own)
	}
	if err != nil {
		return r, err
	}
	factory := boxreceiver.NewFactory()
	config := factory.CreateDefaultConfig().(*boxreceiver.Config)
	if err = own.Unmarshal(config); err != nil {
		return r, err
	}
	if err = confmap.Validate(config); err != nil {
		return r, err
	}
	created, err := factory.CreateLogs(ctx, receiver.Settings{ID: id, TelemetrySettings: component.TelemetrySettings{
		Logger: zap.NewNop(), MeterProvider: metricnoop.NewMeterProvider(), TracerProvider: tracenoop.NewTracerProvider(),
	}}, config, nil)
	if err != nil {
		return r, err
	}
	r.Name, r.AccessToken = id.String(), strings.TrimSpace(os.Getenv(accessTokenVariable))
	r.Pipeline = &guarantee.Pipeline{
		Collector: collector,
		Receiver:  id,
		Storage:   config.Storage,
		Drops:     config.OnPermanentError == boxreceiver.ErrorPolicyDrop || config.OnPermanentError == boxreceiver.ErrorPolicyDropInvalid,
		Receipts:  config.AuditAfter > 0,
		MapBody:   config.BodyFormat == boxreceiver.BodyFormatMap,
		Ephemeral: mount.Ephemeral,
	}
	r.Session, r.Stream, r.Backfill, r.Rereads, r.Domains, err = created.(inspectable).Inspect()
	return r, err
}
