package boxreceiver

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
)

const (
	defaultEndpoint       = "https://api.box.com"
	maxHistoryConcurrency = 16

	auditAfterAdvice = "give a duration from 1h to 7d, such as 6h, or remove it to turn the audit off"
)

// Config configures one receiver, which reads one stream.
type Config struct {
	// Client holds the endpoint and the other HTTP settings.
	Client confighttp.ClientConfig `mapstructure:",squash"`
	// Credentials says how to sign in to Box. Set exactly one kind, or none if Client has an authenticator extension.
	Credentials CredentialsConfig `mapstructure:"credentials"`
	// Storage names the storage extension that keeps the stream position across restarts.
	Storage *component.ID `mapstructure:"storage"`
	// LeaseDuration is how long a standby replica waits for a silent leader before it takes over reading from Box. The leader
	// shows that it is alive by renewing a lease in shared storage. With file_storage, which is not shared, there is no lease.
	LeaseDuration time.Duration `mapstructure:"lease_duration"`
	// StreamType chooses which of Box's event streams to read: an enterprise stream, or a stream of one user.
	StreamType StreamType `mapstructure:"stream_type"`
	// StartAt is where reading begins if no position is stored yet: "end" for new events only, "beginning" for the oldest that Box
	// holds, an age such as 90d, a date or a timestamp.
	StartAt Moment `mapstructure:"start_at"`
	// EndAt is the date or timestamp at which reading stops. It applies only to the stream type admin_logs.
	EndAt Moment `mapstructure:"end_at"`
	// Backfill makes the receiver also fetch past events, while it goes on reading new ones. The value says how far back to go: an
	// age such as 90d, a date or a timestamp.
	Backfill Moment `mapstructure:"backfill"`
	// Reread lists past periods whose events are fetched from Box and delivered again, for example after the backend lost them. A
	// finished period is remembered in storage, so a restart does not send it once more.
	Reread []PeriodConfig `mapstructure:"reread"`
	// EventTypes limits the events to these types. Empty means all.
	EventTypes []string `mapstructure:"event_types"`
	// ExcludeEventTypes lists event types that the receiver reads from Box but does not send. It cannot be set with EventTypes.
	ExcludeEventTypes []string `mapstructure:"exclude_event_types"`
	// AsUser is the id of the Box user on whose behalf the calls are made.
	AsUser ID `mapstructure:"as_user"`
	// PollInterval is the time between calls to Box once the receiver has read all available events.
	PollInterval time.Duration `mapstructure:"poll_interval"`
	// LongPoll makes the receiver fetch events as soon as Box signals new ones, without waiting for PollInterval. Box offers this
	// only for the streams of one user.
	LongPoll bool `mapstructure:"long_poll"`
	// PageSize is the most events that one call to Box asks for, and so also the most events in one batch of logs.
	PageSize int `mapstructure:"page_size"`
	// RequestsPerMinute limits the calls to Box. Zero means no limit.
	RequestsPerMinute int `mapstructure:"requests_per_minute"`
	// HistoryConcurrency is how many date ranges are fetched in parallel when reading past events, as in a backfill. Only 1 keeps
	// those events in time order.
	HistoryConcurrency int `mapstructure:"history_concurrency"`
	// DedupeMaxIDs is how many ids of recent events the receiver remembers, so that it can drop an event that Box sends twice.
	// Zero turns deduplication off.
	DedupeMaxIDs int `mapstructure:"dedupe_max_ids"`
	// AuditAfter turns on a check for missed events, and sets its delay. With 6h, the events of 09:00 to 10:00 are fetched again
	// at 16:00 from Box's history (admin_logs), and any that were not delivered are sent. Zero turns the check off.
	AuditAfter time.Duration `mapstructure:"audit_after"`
	// BodyFormat chooses whether a log record's body is the event's JSON as a string, or a map.
	BodyFormat BodyFormat `mapstructure:"body_format"`
	// InternalDomains are the company's own email domains. A user with an address in another domain is marked as external.
	InternalDomains []string `mapstructure:"internal_domains"`
	// ECSAttributes adds attributes with the Elastic Common Schema names that Elastic Security reads.
	ECSAttributes bool `mapstructure:"ecs_attributes"`
	// OnPermanentError says what happens to events that the pipeline rejects with a permanent error.
	OnPermanentError ErrorPolicy `mapstructure:"on_permanent_error"`
	// Retry sets the backoff after a failed call to Box, the pipeline or storage.
	Retry RetryConfig `mapstructure:"retry"`

	_ struct{} // prevents unkeyed literals
}

// PeriodConfig is the time between two dates or timestamps. It includes From, and excludes To.
type PeriodConfig struct {
	From Moment `mapstructure:"from"`
	To   Moment `mapstructure:"to"`

	_ struct{} // prevents unkeyed literals
}

// RetryConfig configures an exponential backoff. Unlike the collector's configretry, it has no limit after which retries stop.
type RetryConfig struct {
	InitialInterval time.Duration `mapstructure:"initial_interval"`
	MaxInterval     time.Duration `mapstructure:"max_interval"`

	_ struct{} // prevents unkeyed literals
}

// Validate reports every setting that is wrong, with its key and the fix.
func (c *Config) Validate() error {
	_, endpointErr := c.endpoint()
	_, streamErr := c.stream()
	_, jobsErr := c.jobs()
	_, domainsErr := c.domains()
	return errors.Join(
		endpointErr,
		streamErr,
		jobsErr,
		domainsErr,
		c.validateCredentials(),
		c.validateCombinations(),
		c.validateAudit(),
		c.validateHistory("backfill", c.Backfill != "" && c.Backfill != "0"),
		c.validateHistory("reread", len(c.Reread) > 0),
		c.AsUser.check("as_user"),
		oneOf("stream_type", c.StreamType,
			StreamTypeAdminLogsStreaming, StreamTypeAdminLogs, StreamTypeAll, StreamTypeChanges, StreamTypeSync),
		oneOf("body_format", c.BodyFormat, BodyFormatJSON, BodyFormatMap),
		oneOf("on_permanent_error", c.OnPermanentError, ErrorPolicyHold, ErrorPolicySetAside, ErrorPolicyDropInvalid, ErrorPolicyDrop),
		between("page_size", c.PageSize, 1, box.MaxLimit),
		between("history_concurrency", c.HistoryConcurrency, 1, maxHistoryConcurrency),
		between("dedupe_max_ids", c.DedupeMaxIDs, 0, checkpoint.MaxIDs),
		between("requests_per_minute", c.RequestsPerMinute, 0, 1_000_000),
		isInterval("poll_interval", c.PollInterval),
		isInterval("retry.initial_interval", c.Retry.InitialInterval),
		isInterval("retry.max_interval", c.Retry.MaxInterval),
		// The HTTP timeout cannot be turned off: without it, one request that hangs would stop the stream for ever.
		isInterval("timeout", c.Client.Timeout),
	)
}

func (c *Config) validateCombinations() error {
	var errs []error
	if c.LongPoll && !box.IsUserStream(string(c.StreamType)) {
		errs = append(errs, errors.New("long_poll: Box offers it only for the user streams all, changes and sync; "+
			"remove it, and lower poll_interval if events should come sooner"))
	}
	if c.EndAt != "" && c.StreamType != StreamTypeAdminLogs {
		errs = append(errs, errors.New("end_at: only history has an end; set stream_type to admin_logs, or remove end_at"))
	}
	if c.OnPermanentError == ErrorPolicySetAside && c.Storage == nil {
		errs = append(errs, errors.New("on_permanent_error: set_aside has nowhere to keep events; set storage, or use hold"))
	}
	if c.LeaseDuration < time.Second {
		errs = append(errs, fmt.Errorf("lease_duration: %v is too short; give at least 1s, with its unit, such as 15s", c.LeaseDuration))
	}
	if c.Retry.MaxInterval < c.Retry.InitialInterval {
		errs = append(errs, fmt.Errorf("retry.max_interval: %v is less than retry.initial_interval; raise it to %v or more",
			c.Retry.MaxInterval, c.Retry.InitialInterval))
	}
	return errors.Join(errs...)
}

func (c *Config) validateAudit() error {
	if c.AuditAfter == 0 {
		return nil
	}
	var errs []error
	fail := func(when bool, text string) {
		if when {
			errs = append(errs, errors.New("audit_after: "+text))
		}
	}
	fail(c.AuditAfter < time.Hour || c.AuditAfter > 7*24*time.Hour, fmt.Sprintf("%v is out of range; %s", c.AuditAfter, auditAfterAdvice))
	fail(box.IsUserStream(string(c.StreamType)), "a user stream has no history to compare with; remove it, or use an enterprise stream_type")
	fail(c.Storage == nil, "the audit has to remember what was delivered; set storage, or remove audit_after")
	fail(c.DedupeMaxIDs == 0, "the audit compares event ids; set dedupe_max_ids above 0, or remove audit_after")
	fail(c.EndAt != "", "a period that ends at end_at is read from history already; remove end_at or audit_after")
	return errors.Join(errs...)
}

// validateHistory checks the prerequisites of `backfill` or `reread`, whichever key names. Both fetch an enterprise's past events
// alongside its new ones, so they need the stream type admin_logs_streaming. They also need storage, to keep their progress.
func (c *Config) validateHistory(key string, isSet bool) error {
	switch {
	case !isSet:
		return nil
	case c.StreamType == StreamTypeAdminLogs:
		return fmt.Errorf("%s: reads history beside the live stream; set stream_type to admin_logs_streaming, "+
			"or remove %[1]s and read a period with start_at and end_at", key)
	case c.StreamType != StreamTypeAdminLogsStreaming:
		return fmt.Errorf("%s: a user stream has no history; set stream_type to admin_logs_streaming, or remove %[1]s", key)
	case c.Storage == nil:
		return fmt.Errorf("%s: has to remember what it has read; set storage to an extension such as file_storage, or remove %[1]s", key)
	default:
		return nil
	}
}

func oneOf[T ~string](key string, value T, allowed ...T) error {
	if slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("%s: %q is unknown; use one of %v", key, value, allowed)
}

func between(key string, value, lowest, highest int) error {
	if value < lowest || value > highest {
		return fmt.Errorf("%s: %d is out of range; use %d to %d", key, value, lowest, highest)
	}
	return nil
}

// isInterval returns an error if a duration setting is under a millisecond. That also catches a number without a unit, which is
// decoded as nanoseconds.
func isInterval(key string, value time.Duration) error {
	if value < time.Millisecond {
		return fmt.Errorf("%s: %v is too short; give a positive duration with its unit, such as 30s or 5m", key, value)
	}
	return nil
}
