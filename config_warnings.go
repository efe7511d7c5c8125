package boxreceiver

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

// warnAboutConfig logs a warning for each setting that is valid, but probably does not do what the user meant.
func warnAboutConfig(logger *zap.Logger, config *Config, parsed parsedConfig, identity checkpoint.Identity) {
	stream := parsed.stream
	if config.Storage == nil {
		logger.Warn("No `storage` is set, so a restart begins again at `start_at` and loses or duplicates events; " +
			"set it to an extension such as file_storage")
	}
	if err := box.CheckProxyVariables(); err != nil {
		logger.Warn("A proxy variable is wrong, so the calls that depend on it fail or bypass the proxy; "+box.ProxyAdvice, zap.Error(err))
	}
	userStream := box.IsUserStream(stream.Type)
	if userStream && identity.EnterpriseID != "" && identity.UserID == "" {
		logger.Warn("This user stream is the service account's own, which is nearly empty; " +
			"set `as_user` or `user_id`, or read the whole enterprise with `stream_type: admin_logs_streaming`")
	}
	if backfill := parsed.jobs.Backfill; backfill.At.After(time.Now()) {
		logger.Warn("`backfill` is in the future, so it reads nothing; give a past date, or an age such as 90d", zap.Time("backfill", backfill.At))
	}
	switch {
	case stream.Start.At.After(time.Now()):
		logger.Warn("`start_at` is in the future, so every event until then is skipped", zap.Time("start_at", stream.Start.At))
	case stream.End.IsZero():
	case stream.Start == plan.Start{}:
		logger.Warn("`end_at` is set but `start_at` is `end`, so no past event is read; set `start_at` to read a period")
	case stream.Start.Ago > 0 && stream.Start.Ago < time.Since(stream.End):
		logger.Warn("`start_at` is an age that now lies after `end_at`, so a first run reads nothing; give an earlier one")
	}
	warnAboutEventTypes(logger, "`event_types`", stream.Filter.Only, userStream)
	warnAboutEventTypes(logger, "`exclude_event_types`", stream.Filter.Except, userStream)
}

func warnAboutEventTypes(logger *zap.Logger, key string, types []string, userStream bool) {
	for _, name := range types {
		if other := event.OtherSpelling(name); other != "" && !slices.Contains(types, other) {
			logger.Warn(key+" names one spelling of a type that Box spells in two ways; add the other",
				zap.String("event_type", name), zap.String("other", other))
		}
		switch streams := event.KindOf(name).Streams; {
		case streams == "":
			logger.Warn(key+" names an unknown type, which is used as given",
				zap.String("event_type", name), zap.String("nearest", event.NearestType(name)))
		case streams == "user" && !userStream, streams == "enterprise" && userStream:
			logger.Warn(key+" names a type that Box lists only for other streams",
				zap.String("event_type", name), zap.String("listed_for", streams))
		}
	}
}
