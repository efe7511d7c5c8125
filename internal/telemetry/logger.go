package telemetry

import (
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// newLogger leaves out stack traces, which would only bury the advice.
func newLogger(logger *zap.Logger) *zap.Logger {
	return logger.WithOptions(zap.AddStacktrace(zap.DPanicLevel), zap.WrapCore(func(core zapcore.Core) zapcore.Core { return unsampled{core} }))
}

// unsampled gets past the collector's log sampling, which keeps ten lines with
// one message in ten seconds. A line here may be the only trace of an event,
// and those that merely repeat are held back by Report and Warn.
type unsampled struct{ zapcore.Core }

func (u unsampled) With(fields []zapcore.Field) zapcore.Core { return unsampled{u.Core.With(fields)} }

func (u unsampled) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if !u.Enabled(entry.Level) {
		return checked
	}
	return checked.AddCore(entry, u)
}
