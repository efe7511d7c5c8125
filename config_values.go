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

// The two enterprise streams, then the three streams of one user.
const (
	StreamTypeAdminLogsStreaming StreamType = box.StreamLive
	StreamTypeAdminLogs          StreamType = box.StreamHistory
	StreamTypeAll                StreamType = "all"
	StreamTypeChanges            StreamType = "changes"
	StreamTypeSync               StreamType = "sync"
)

// BodyFormat is the form of a log record's body.
type BodyFormat string

// Box's exact bytes as a string, or the same parsed into a map.
const (
	BodyFormatJSON BodyFormat = "json"
	BodyFormatMap  BodyFormat = "map"
)

// ErrorPolicy says what becomes of events that the pipeline refuses with a permanent error.
type ErrorPolicy string

// Keep retrying them, store them and read on, drop those that the backend calls invalid, or drop their page.
const (
	ErrorPolicyHold        ErrorPolicy = "hold"
	ErrorPolicySetAside    ErrorPolicy = "set_aside"
	ErrorPolicyDropInvalid ErrorPolicy = "drop_invalid"
	ErrorPolicyDrop        ErrorPolicy = "drop"
)

// UnmarshalText takes any letter case.
func (s *StreamType) UnmarshalText(text []byte) error { return setWord(s, text) }

// UnmarshalText takes any letter case.
func (b *BodyFormat) UnmarshalText(text []byte) error { return setWord(b, text) }

// UnmarshalText takes any letter case.
func (e *ErrorPolicy) UnmarshalText(text []byte) error { return setWord(e, text) }

func setWord[T ~string](word *T, text []byte) error {
	*word = T(strings.ToLower(strings.TrimSpace(string(text))))
	return nil
}

// ID identifies a Box enterprise, user or app.
type ID string

// UnmarshalScalar also takes an unquoted id, which YAML reads as a number.
func (i *ID) UnmarshalScalar(value confmap.ScalarValue) error {
	switch raw := value.GetRaw().(type) {
	case nil, ID: // an empty key comes as the zero value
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
