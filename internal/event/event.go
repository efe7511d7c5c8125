// Package event reads Box's JSON events: who did what to what.
//
// Nothing here fails. Box's schema makes no field mandatory and its types
// drift, so a field that is missing or of an odd type reads as empty.
package event

import (
	"cmp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

// Event is one entry of a page, read only as far as ordering and deduplication need.
type Event struct {
	// Raw is the entry as Box sent it, with invalid UTF-8 replaced.
	Raw  string
	ID   string
	Type string
	// Time is created_at, else recorded_at, else zero.
	Time time.Time

	sessionID, ipAddress string

	source, createdBy, actionBy, accessibleBy, details object
}

// Parse reads the top level of an entry in one pass, without recursing.
func Parse(raw string) Event {
	if !utf8.ValidString(raw) {
		raw = strings.ToValidUTF8(raw, string(utf8.RuneError))
	}
	e := Event{Raw: raw}
	var createdAt, recordedAt string
	object(raw).each(func(key string, value gjson.Result) {
		switch key {
		case "event_id":
			e.ID = verbatim(value)
		case "event_type":
			e.Type = verbatim(value)
		case "created_at":
			createdAt = value.Str
		case "recorded_at":
			recordedAt = value.Str
		case "session_id":
			e.sessionID = text(value)
		case "ip_address":
			e.ipAddress = value.Str
		case "source":
			e.source = asObject(value)
		case "created_by":
			e.createdBy = asObject(value)
		case "action_by":
			e.actionBy = asObject(value)
		case "accessible_by":
			e.accessibleBy = asObject(value)
		case "additional_details":
			// It has been reported as JSON inside a string.
			e.details = cmp.Or(asObject(value), asObject(gjson.Parse(value.Str)))
		}
	})
	if e.Time = parseTime(createdAt); e.Time.IsZero() {
		e.Time = parseTime(recordedAt)
	}
	return e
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
