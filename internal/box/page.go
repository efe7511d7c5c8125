package box

import (
	"errors"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/event/rawjson"
)

const (
	// maxEntries is the most entries accepted in one page. It bounds the memory that a reply of very many tiny entries could take.
	maxEntries = 100_000
	// smallEntry is a lower bound on the size of a Box event in bytes, used to preallocate the slice of a page's events.
	smallEntry = 200
)

var errNotAPage = errors.New("the reply is not a whole events page")

// parsePage splits the JSON body of an events reply into its events and its next stream position.
//
// The outer object and the entries array are checked strictly, so that a truncated reply is never mistaken for a short page. An
// entry only has to close its brackets and strings, so that one malformed event cannot fail its page. The parser is written by
// hand because gjson's validator recurses without limit, and encoding/json refuses deep nesting.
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

// parsePosition returns a reply's next_stream_position as text. It returns "" for 0 and "now", since continuing from those would
// restart the stream or skip events. A JSON number is copied digit for digit, because a float64 would round it.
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

// scanner is a cursor over the JSON body of Box's events reply. It skips over nested objects and arrays without recursion, so that
// a deeply nested event cannot overflow the stack.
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

// list consumes a JSON object or array, calling element for each comma-separated element, and reports whether the list was well
// formed.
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

// value consumes the next JSON value, and returns its text and whether it is complete. Only numbers, true, false and null are
// validated. Strings, objects and arrays just have to be closed.
func (s *scanner) value() (string, bool) {
	s.skipSpace()
	rest := s.text[s.at:]
	value := rest[:rawjson.Length(rest)]
	s.at += len(value)
	return value, value != "" && (strings.ContainsAny(value[:1], `{["`) || gjson.Valid(value))
}

// entry consumes one element of a page's entries array, appends it to the list of events, and reports whether it is complete.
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
