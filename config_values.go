package boxreceiver

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"go.opentelemetry.io/collector/confmap"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// StreamType names one of Box's event streams.
type StreamType string

// The values of `stream_type`. admin_logs_streaming has a whole enterprise's recent events, and admin_logs has its past events by
// date. all, changes and sync have the events of one user.
const (
	StreamTypeAdminLogsStreaming StreamType = box.StreamLive
	StreamTypeAdminLogs          StreamType = box.StreamHistory
	StreamTypeAll                StreamType = "all"
	StreamTypeChanges            StreamType = "changes"
	StreamTypeSync               StreamType = "sync"
)

// BodyFormat is the form of a log record's body.
type BodyFormat string

// The values of `body_format`: the event's JSON as a string, exactly as Box sent it, or that JSON parsed into a map.
const (
	BodyFormatJSON BodyFormat = "json"
	BodyFormatMap  BodyFormat = "map"
)

// ErrorPolicy says what happens to events that the pipeline rejects with a permanent error.
type ErrorPolicy string

// These are the values of `on_permanent_error`, which says what to do with events that the pipeline rejects:
//   - hold retries them, and delivers no later events until they are accepted.
//   - set_aside keeps them in storage to be sent again later, and reads on.
//   - drop_invalid drops only the events that the backend calls invalid.
//   - drop drops the whole rejected batch.
const (
	ErrorPolicyHold        ErrorPolicy = "hold"
	ErrorPolicySetAside    ErrorPolicy = "set_aside"
	ErrorPolicyDropInvalid ErrorPolicy = "drop_invalid"
	ErrorPolicyDrop        ErrorPolicy = "drop"
)

// UnmarshalText decodes the stream type from the config, ignoring letter case and surrounding spaces.
func (s *StreamType) UnmarshalText(text []byte) error { return setWord(s, text) }

// UnmarshalText decodes the body format from the config, ignoring letter case and surrounding spaces.
func (b *BodyFormat) UnmarshalText(text []byte) error { return setWord(b, text) }

// UnmarshalText decodes the error policy from the config, ignoring letter case and surrounding spaces.
func (e *ErrorPolicy) UnmarshalText(text []byte) error { return setWord(e, text) }

func setWord[T ~string](word *T, text []byte) error {
	*word = T(strings.ToLower(strings.TrimSpace(string(text))))
	return nil
}

// ID identifies a Box enterprise, user or app.
type ID string

// UnmarshalScalar decodes an ID from a string, or from an unquoted id, which YAML reads as a number.
func (i *ID) UnmarshalScalar(value confmap.ScalarValue) error {
	switch raw := value.GetRaw().(type) {
	case nil, ID:
		// If the key has no value in the YAML, confmap passes nil or an empty ID, and there is nothing to decode.
	case string:
		*i = ID(strings.TrimSpace(raw))
	case int, int64, uint64:
		*i = ID(fmt.Sprint(raw))
	default:
		return errors.New("is not an id as YAML reads it; put it in quotes")
	}
	return nil
}

func (i ID) check(key string) error {
	if i == "0" || strings.HasPrefix(string(i), "-") ||
		strings.ContainsFunc(string(i), func(r rune) bool { return r == '@' || unicode.IsSpace(r) || unicode.IsControl(r) }) {
		return fmt.Errorf("%s: %q is not an id; use the number that the Admin Console shows", key, i)
	}
	return nil
}
