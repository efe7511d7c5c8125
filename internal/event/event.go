// Package event reads Box's JSON events: who did what to what.
//
// Nothing here fails. Box's schema makes no field mandatory and its types
// drift, so a field that is missing or of an odd type reads as empty.
package event

import (
	"strings"
	"time"
	"unicode/utf8"

	"github.com/boxreceiver/boxreceiver/internal/event/rawjson"
)

// Event is one entry of a page, read only as far as ordering and deduplication need. Facts reads the rest.
type Event struct {
	// Raw is the entry as Box sent it, with invalid UTF-8 replaced.
	Raw  string
	ID   string
	Type string
	// Time is created_at, else recorded_at, else zero.
	Time time.Time

	// index spares Facts a second pass over Raw. It is empty if it was not kept.
	index rawjson.Document
}

// maxKeptValues bounds the memory of the indexes of a page. An ordinary one has some 15,000.
const maxKeptValues = 200_000

// List collects the entries of one page. The zero List is ready.
type List struct {
	Events []Event

	indexer rawjson.Indexer
	values  int
}

// Take appends the object that text begins with, and returns its length. Without a whole one it returns 0.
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

// Parse reads one entry, whatever it holds. It keeps no index.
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
