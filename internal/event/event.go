// Package event reads Box's JSON events: who did what to what.
//
// Nothing here fails. Box's schema makes no field mandatory and its types
// drift, so a field that is missing or of an odd type reads as empty.
package event

import (
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

// Event is one entry of a page, read only as far as ordering and deduplication need. Facts reads the rest.
type Event struct {
	// Raw is the entry as Box sent it, with invalid UTF-8 replaced.
	Raw  string
	ID   string
	Type string
	// Time is created_at, else recorded_at, else zero.
	Time time.Time
}

// Parse reads the top level of an entry, as far as it has to and without recursing.
func Parse(raw string) Event {
	if !utf8.ValidString(raw) {
		raw = strings.ToValidUTF8(raw, string(utf8.RuneError))
	}
	e := Event{Raw: raw}
	var recordedAt string
	gjson.Parse(raw).ForEach(func(key, member gjson.Result) bool {
		switch key.Str {
		case "event_id":
			e.ID = digitsOrString(&member)
		case "event_type":
			e.Type = digitsOrString(&member)
		case "created_at":
			e.Time = parseTime(member.Str)
		case "recorded_at":
			recordedAt = member.Str
		}
		return e.ID == "" || e.Type == "" || e.Time.IsZero()
	})
	if e.Time.IsZero() {
		e.Time = parseTime(recordedAt)
	}
	return e
}

func digitsOrString(member *gjson.Result) string {
	if member.Type == gjson.Number {
		return member.Raw
	}
	return member.Str
}

func parseTime(s string) time.Time {
	if s == "" {
		return time.Time{}
	}
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if t, err := time.ParseInLocation(layout, s, time.UTC); err == nil {
			return t.UTC()
		}
	}
	return time.Time{}
}
