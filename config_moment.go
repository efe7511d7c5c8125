package boxreceiver

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/confmap"

	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// Moment is a point in time as written in the config: "end" or "beginning" of the stream, an age such as 90d, a date or a
// timestamp.
type Moment string

const (
	startAtEnd       Moment = "end"
	startAtBeginning Moment = "beginning"
)

// UnmarshalScalar decodes a Moment from any YAML scalar, including an unquoted date, which YAML has already parsed as a
// timestamp.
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

func (m Moment) start() (plan.Start, error) {
	word := Moment(strings.ToLower(string(m)))
	if word == "" || word == startAtEnd || word == startAtBeginning {
		return plan.Start{Beginning: word == startAtBeginning}, nil
	}
	if start, ok := m.dateOrAge(); ok {
		return start, nil
	}
	return plan.Start{}, fmt.Errorf("start_at: %q is not understood; use end, beginning, an age such as 36h or 90d, %s", m, dateAdvice)
}

// backfill parses the `backfill` setting, which is an age such as 90d or a date. If the setting is empty or 0, it returns the zero
// value, which means no backfill.
func (m Moment) backfill() (plan.Start, error) {
	start, ok := m.dateOrAge()
	if start.Ago > 0 && start.Ago < time.Hour && strings.HasSuffix(string(m), "M") {
		return plan.Start{}, fmt.Errorf("backfill: %q could mean months or minutes; give days, such as 180d, or minutes with a small m", m)
	}
	if ok || m == "" || m == "0" {
		return start, nil
	}
	return plan.Start{}, fmt.Errorf("backfill: %q is not understood; use an age such as 36h or 365d, %s", m, dateAdvice)
}

const dateAdvice = "a date such as 2026-09-01 with the year first, or a timestamp such as 2026-09-01T03:00:00Z"

func (m Moment) date(key string) (time.Time, error) {
	if at, ok := m.timestamp(); ok {
		return at, nil
	}
	if m == "" {
		return time.Time{}, fmt.Errorf("%s: is missing; give %s", key, dateAdvice)
	}
	return time.Time{}, fmt.Errorf("%s: %q is not understood; use %s", key, m, dateAdvice)
}

func (m Moment) end() (time.Time, error) {
	if m == "" {
		return time.Time{}, nil
	}
	return m.date("end_at")
}

func (m Moment) dateOrAge() (plan.Start, bool) {
	if at, ok := m.timestamp(); ok {
		return plan.Start{At: at}, true
	}
	if ago, ok := Moment(strings.ToLower(string(m))).age(); ok {
		return plan.Start{Ago: ago}, true
	}
	return plan.Start{}, false
}

// These are the accepted spellings of dates and times. Users paste times from search results, so there are many, but only
// unambiguous ones: 01/09/2026 could be January or September, and is not accepted.
var (
	dateLayouts = []string{"2006-1-2", "2006/1/2", "2 Jan 2006", "2 January 2006", "2-Jan-2006", "Jan 2 2006", "January 2 2006"}
	timeLayouts = []string{" 15:04:05", " 15:04", " 3:04:05 PM", " 3:04 PM"}
	zoneLayouts = []string{"", "Z07:00", "Z0700", " Z07:00", " Z0700"}

	beforeTheTime = regexp.MustCompile(`(\d)T(\d)`)
	punctuation   = strings.NewReplacer(",", " ", "@", " ", "UTC", "", "GMT", "")
)

// timestamp parses the Moment as a date with an optional time. A time without a zone is taken as UTC, as in YAML.
func (m Moment) timestamp() (time.Time, bool) {
	text := beforeTheTime.ReplaceAllString(punctuation.Replace(strings.ToUpper(string(m))), "$1 $2")
	text = strings.Join(strings.Fields(text), " ")
	endings := []string{""}
	for _, clock := range timeLayouts {
		for _, zone := range zoneLayouts {
			endings = append(endings, clock+zone)
		}
	}
	for _, date := range dateLayouts {
		for _, ending := range endings {
			if t, err := time.Parse(date+ending, text); err == nil && t.Year() > 1 {
				return t.UTC(), true
			}
		}
	}
	return time.Time{}, false
}

var leadingDays = regexp.MustCompile(`^\d+(\.\d+)?d`)

// age parses the Moment as a positive duration. It accepts what time.ParseDuration does, and also leading days, as in 1d12h.
func (m Moment) age() (time.Duration, bool) {
	text := leadingDays.ReplaceAllStringFunc(strings.ReplaceAll(string(m), " ", ""), func(days string) string {
		n, _ := strconv.ParseFloat(strings.TrimSuffix(days, "d"), 64)
		return strconv.FormatFloat(24*n, 'f', -1, 64) + "h"
	})
	age, err := time.ParseDuration(text)
	return age, err == nil && age > 0
}
