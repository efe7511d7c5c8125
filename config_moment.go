package boxreceiver

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/confmap"

	"github.com/boxreceiver/boxreceiver/internal/stream"
)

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
