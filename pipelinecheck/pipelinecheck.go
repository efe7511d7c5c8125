// Package pipelinecheck is a confmap converter that tells, in the collector's own log, when a pipeline can lose the events of a Box
// receiver. A receiver cannot see its pipeline, but a converter gets the whole config at each start and each reload.
//
// It applies the rules of `boxctl check`. It never changes the config, never stops a start, and logs no setting's value.
package pipelinecheck

import (
	"context"
	"slices"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/guarantee"
	"github.com/boxreceiver/boxreceiver/internal/mount"
)

// NewFactory returns the factory of a confmap converter that warns when a pipeline can lose Box events. To build it into a
// collector, list this package under `converters` in the manifest of the OpenTelemetry Collector Builder (ocb).
func NewFactory() confmap.ConverterFactory {
	return confmap.NewConverterFactory(func(settings confmap.ConverterSettings) confmap.Converter {
		return converter{logger: settings.Logger}
	})
}

type converter struct {
	// logger is the collector's logger. Do not derive another from it with With: at startup the collector buffers log lines until
	// its real logger exists, and it loses the lines that were written to a derived logger.
	logger *zap.Logger
}

// Convert checks the pipelines of each Box receiver for settings that can lose events, and logs what it finds. It silently skips a
// config that cannot be decoded, because the collector decodes the same config next and reports the mistake itself.
func (c converter) Convert(_ context.Context, conf *confmap.Conf) error {
	defer func() {
		// Recover from a panic, so that a bug in these config checks cannot stop the user's collector. The panic's value is not
		// logged, since it may quote a secret from the config.
		if recover() != nil {
			c.logger.Warn("The pipelines of the Box receivers could not be checked; please report this as a bug of pipelinecheck", zap.Stack("stack"))
		}
	}()
	if collector, err := guarantee.ReadCollector(conf); err == nil {
		for _, id := range collector.BoxReceivers() {
			c.check(conf, collector, id)
		}
	}
	return nil
}

func (c converter) check(conf *confmap.Conf, collector guarantee.Collector, id component.ID) {
	// Read the receiver's settings through its own Config type instead of the raw YAML, so that letter case, quoted values and
	// empty variables mean the same to this check as they do to the receiver.
	config := boxreceiver.NewFactory().CreateDefaultConfig().(*boxreceiver.Config)
	if own, err := guarantee.ReceiverConf(conf, id); err != nil || own.Unmarshal(config) != nil {
		return
	}
	pipeline := guarantee.Pipeline{
		Collector: collector,
		Receiver:  id,
		Storage:   config.Storage,
		Drops:     config.OnPermanentError == boxreceiver.ErrorPolicyDrop || config.OnPermanentError == boxreceiver.ErrorPolicyDropInvalid,
		Receipts:  config.AuditAfter > 0,
		MapBody:   config.BodyFormat == boxreceiver.BodyFormatMap,
		Ephemeral: mount.Ephemeral,
	}
	findings := pipeline.Findings()
	// Put the receiver's name in the log message rather than in a field. The collector's log sampling keeps only the first ten
	// lines with the same message, so with many receivers some of these lines would be dropped.
	c.log(zap.WarnLevel, "Box events can be lost in the pipeline of the receiver "+id.String(), withStatus(finding.Fail, findings))
	c.log(zap.InfoLevel, "Review the pipeline of the Box receiver "+id.String(), withStatus(finding.Warn, findings))
}

// log writes one log line that lists the problems found in a pipeline's config and how to fix them. It writes nothing if there are
// no problems.
func (c converter) log(level zapcore.Level, message string, findings []finding.Result) {
	if len(findings) > 0 {
		all := finding.Merge(findings)
		c.logger.Log(level, message, zap.String("cause", all.Detail.String()), zap.String("fix", finding.Join(all.Fixes).String()))
	}
}

func withStatus(status finding.Status, findings []finding.Result) []finding.Result {
	return slices.DeleteFunc(slices.Clone(findings), func(r finding.Result) bool { return r.Status != status })
}
