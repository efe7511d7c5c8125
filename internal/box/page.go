package box

import (
	"errors"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/event/rawjson"
)

const (
	// maxEntries bounds the memory that a reply of countless tiny entries could take.
	maxEntries = 100_000
	// smallEntry is fewer bytes than Box's events have.
	smallEntry = 200
)

var errNotAPage = errors.New("the reply is not a whole events page")

// parsePage splits a reply into its events and its position.
//
// The frame is checked strictly, so that a cut-off reply never reads as a short
// page. An entry only has to close its brackets and strings, so that one odd
// event cannot fail its page. This is written by hand because gjson's
// validator recurses without limit, and encoding/json refuses deep nesting.
func parsePage(body string) (Page, error) {
	entries := event.List{Events: make([]event.Event, 0, min(MaxLimit, len(body)/smallEntry))}
	var hasEntries bool
	var position string
	s := scanner{text: body}
	ok := s.list('{', '}', func() bool {
		key, ok := s.value()
		if !ok || key[0] != '"' || !s.take(':') {
			return false
		}
		if key == `"entries"` {
			hasEntries, entries.Events = true, entries.Events[:0]
			return s.list('[', ']', func() bool { return s.entry(&entries) && len(entries.Events) <= maxEntries })
		}
		value, ok := s.value()
		if key == `"next_stream_position"` {
			position = parsePosition(value)
		}
		return ok
	})
	s.skipSpace()
	switch {
	case len(entries.Events) > maxEntries:
		return Page{}, ErrTooLarge
	case !ok || s.at < len(body) || !hasEntries:
		return Page{}, errNotAPage
	}
	return Page{Events: entries.Events, Position: position}, nil
}

// parsePosition keeps a number's digits: positions are above 2^53, where a float rounds.
func parsePosition(raw string) string {
	value := gjson.Parse(raw)
	position := strings.TrimSpace(value.Str)
	if value.Type == gjson.Number {
		position = value.Raw
	}
	if strings.Trim(position, "0.") == "" || position == PositionNow {
		return ""
	}
	return position
}

// scanner walks JSON text without recursing into values.
type scanner struct {
	text string
	at   int
}

func (s *scanner) skipSpace() {
	for s.at < len(s.text) && s.text[s.at] <= ' ' {
		s.at++
	}
}

func (s *scanner) take(c byte) bool {
	s.skipSpace()
	if s.at < len(s.text) && s.text[s.at] == c {
		s.at++
		return true
	}
	return false
}

// list reads comma-separated elements between two brackets.
func (s *scanner) list(opening, closing byte, element func() bool) bool {
	if !s.take(opening) {
		return false
	}
	if s.take(closing) {
		return true
	}
	for element() {
		if !s.take(',') {
			return s.take(closing)
		}
	}
	return false
}

// value returns the text of the next value, and whether it is all there. Only a literal is validated.
func (s *scanner) value() (string, bool) {
	s.skipSpace()
	rest := s.text[s.at:]
	value := rest[:rawjson.Length(rest)]
	s.at += len(value)
	return value, value != "" && (strings.ContainsAny(value[:1], `{["`) || gjson.Valid(value))
}

// entry adds the next value to the events, and reports whether it is all there.
func (s *scanner) entry(to *event.List) bool {
	s.skipSpace()
	if length := to.Take(s.text[s.at:]); length > 0 {
		s.at += length
		return true
	}
	other, whole := s.value()
	to.Events = append(to.Events, event.Parse(other))
	return whole
}
