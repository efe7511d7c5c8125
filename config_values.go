package boxreceiver

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.opentelemetry.io/collector/confmap"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/stream"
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

// ErrorPolicy says what becomes of a page that the pipeline refuses with a permanent error.
type ErrorPolicy string

// Keep retrying it, drop it if the backend calls it invalid, or drop it.
const (
	ErrorPolicyHold        ErrorPolicy = "hold"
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

// Moment is a point in a stream: a word, an age, a date or a timestamp.
type Moment string

const (
	startAtEnd       Moment = "end"
	startAtBeginning Moment = "beginning"
)

// UnmarshalScalar also takes an unquoted date, which YAML reads as a timestamp.
func (m *Moment) UnmarshalScalar(value confmap.ScalarValue) error {
	switch raw := value.GetRaw().(type) {
	case nil:
	case time.Time:
		*m = Moment(raw.Format(time.RFC3339Nano))
	default:
		*m = Moment(strings.TrimSpace(fmt.Sprint(raw)))
	}
	return nil
}

func (m Moment) start() (stream.Start, error) {
	word := Moment(strings.ToLower(string(m)))
	if word == "" || word == startAtEnd || word == startAtBeginning {
		return stream.Start{Beginning: word == startAtBeginning}, nil
	}
	if at, ok := m.timestamp(); ok {
		return stream.Start{At: at}, nil
	}
	if ago, ok := word.age(); ok {
		return stream.Start{Ago: ago}, nil
	}
	return stream.Start{}, fmt.Errorf("start_at: %q is not understood; use end, beginning, an age such as 36h or 90d, "+
		"a date such as 2026-09-01, or an RFC 3339 timestamp", m)
}

func (m Moment) end() (time.Time, error) {
	if at, ok := m.timestamp(); ok || m == "" {
		return at, nil
	}
	return time.Time{}, fmt.Errorf("end_at: %q is not understood; use a date such as 2026-10-01 or an RFC 3339 timestamp", m)
}

// timestamp takes a time without a zone as UTC, as YAML does.
func (m Moment) timestamp() (time.Time, bool) {
	text := strings.Replace(strings.ToUpper(string(m)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil && t.Year() > 1 {
			return t.UTC(), true
		}
	}
	return time.Time{}, false
}

var leadingDays = regexp.MustCompile(`^\d+(\.\d+)?d`)

// age adds days to what time.ParseDuration reads.
func (m Moment) age() (time.Duration, bool) {
	text := leadingDays.ReplaceAllStringFunc(strings.ReplaceAll(string(m), " ", ""), func(days string) string {
		n, _ := strconv.ParseFloat(strings.TrimSuffix(days, "d"), 64) // the pattern admits only numbers
		return strconv.FormatFloat(24*n, 'f', -1, 64) + "h"
	})
	age, err := time.ParseDuration(text)
	return age, err == nil && age > 0
}
