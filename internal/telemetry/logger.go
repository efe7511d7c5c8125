package telemetry

import (
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// newLogger returns the collector's logger with two changes. Sampling is off, so that no line is dropped. Errors get no stack
// trace, which would distract from the error message and its advice on how to fix the problem.
func newLogger(logger *zap.Logger) *zap.Logger {
	return logger.WithOptions(zap.AddStacktrace(zap.DPanicLevel), zap.WrapCore(func(core zapcore.Core) zapcore.Core { return unsampled{core} }))
}

// unsampled is a zap core that bypasses the collector's log sampling, which drops lines once a message has been logged ten times
// in ten seconds. A log line may be the only trace of a dropped event, so none may be lost.
type unsampled struct{ zapcore.Core }

func (u unsampled) With(fields []zapcore.Field) zapcore.Core { return unsampled{u.Core.With(fields)} }

func (u unsampled) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if !u.Enabled(entry.Level) {
		return checked
	}
	return checked.AddCore(entry, u)
}
