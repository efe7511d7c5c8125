// Package event parses Box's JSON events into fields: who did what to which item.
//
// Parsing never fails. Box's schema makes no field mandatory and the JSON types of fields vary, so a field that is missing or has
// an unexpected type reads as empty.
package event

import (
	"strings"
	"time"
	"unicode/utf8"

	"github.com/boxreceiver/boxreceiver/internal/event/rawjson"
)

// Event is one Box event, with only the fields parsed that ordering and deduplication need. The Facts method parses the other
// fields.
type Event struct {
	// Raw is the event's JSON as Box sent it, with invalid UTF-8 replaced.
	Raw  string
	ID   string
	Type string
	// Time is the event's created_at, or its recorded_at if created_at is unusable, or zero if neither is a date.
	Time time.Time

	// index records where each JSON value is in Raw, so that the Facts method need not scan Raw again. It may be empty, for
	// example to save memory on a very large page, and Facts then does scan Raw.
	index rawjson.Document
}

// maxKeptValues bounds the memory that one page of events uses. Each event normally keeps an index of where its JSON values are,
// to avoid a second scan. Once a page has more values than this, its remaining events keep no index. An ordinary page has about
// 15,000 values.
const maxKeptValues = 200_000

// List collects the events of one page as they are parsed. The zero List is ready to use.
type List struct {
	Events []Event

	indexer rawjson.Indexer
	values  int
}

// Take parses the JSON object at the start of text as an event, appends the event, and returns the object's length in bytes. It
// returns 0 if text does not start with a complete object.
func (l *List) Take(text string) int {
	index, length := l.indexer.Read(text)
	if length == 0 {
		return 0
	}
	l.Events = append(l.Events, Event{Raw: text[:length], index: index})
	e := &l.Events[len(l.Events)-1]
	if utf8.ValidString(e.Raw) {
		e.identify()
	} else {
		*e = Parse(e.Raw)
	}
	if l.values += index.Values(); l.values > maxKeptValues {
		e.index = rawjson.Document{}
	}
	return length
}

// Parse returns the Event for one entry of a page from Box, even if the entry is malformed or not a JSON object.
func Parse(raw string) Event {
	e := Event{Raw: strings.ToValidUTF8(raw, string(utf8.RuneError))}
	e.identify()
	return e
}

func (e *Event) root() value {
	if e.index.Values() == 0 {
		return rootOf(e.Raw)
	}
	return e.index.Root()
}

func rootOf(text string) value {
	index, _ := new(rawjson.Indexer).Read(text)
	return index.Root()
}

func (e *Event) identify() {
	var recordedAt value
	for key, v := range e.root().Members() {
		switch key {
		case "event_id":
			e.ID = v.Text()
		case "event_type":
			e.Type = v.Text()
		case "created_at":
			e.Time = parseTime(v.Text())
		case "recorded_at":
			recordedAt = v
		}
		if e.ID != "" && e.Type != "" && !e.Time.IsZero() {
			break
		}
	}
	if e.Time.IsZero() {
		e.Time = parseTime(recordedAt.Text())
	}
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
