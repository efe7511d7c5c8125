package box

import (
	"errors"
	"strings"

	"github.com/tidwall/gjson"
)

// maxEntries bounds the memory that a reply of countless tiny entries could take.
const maxEntries = 100_000

var errNotAPage = errors.New("the reply is not a whole events page")

// parsePage splits a reply into its entries, untouched, and its position.
//
// The frame is checked strictly, so that a cut-off reply never reads as a short
// page. An entry only has to close its brackets and strings, so that one odd
// event cannot fail its page. This is written by hand because gjson's
// validator recurses without limit, and encoding/json refuses deep nesting.
func parsePage(body string) (Page, error) {
	var page Page
	s := scanner{text: body}
	ok := s.list('{', '}', func() bool {
		key, ok := s.value()
		if !ok || key[0] != '"' || !s.take(':') {
			return false
		}
		if key == `"entries"` {
			page.Entries = make([]string, 0, MaxLimit)
			return s.list('[', ']', func() bool {
				entry, whole := s.value()
				page.Entries = append(page.Entries, entry)
				return whole && len(page.Entries) <= maxEntries
			})
		}
		value, ok := s.value()
		if key == `"next_stream_position"` {
			page.Position = parsePosition(value)
		}
		return ok
	})
	s.skipSpace()
	switch {
	case len(page.Entries) > maxEntries:
		return Page{}, ErrTooLarge
	case !ok || s.at < len(body) || page.Entries == nil:
		return Page{}, errNotAPage
	}
	return page, nil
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

// value returns the text of the next value, and whether it is all there.
func (s *scanner) value() (string, bool) {
	s.skipSpace()
	rest := s.text[s.at:]
	length := valueLength(rest)
	s.at += length
	return rest[:length], length > 0
}

// valueLength is 0 if text does not start with a whole value.
func valueLength(text string) int {
	if text == "" {
		return 0
	}
	if c := text[0]; c != '{' && c != '[' && c != '"' {
		end := strings.IndexAny(text, ",]} \t\r\n{[\"")
		if end < 0 || !gjson.Valid(text[:end]) {
			return 0
		}
		return end
	}
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			for i++; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
		if depth == 0 && i < len(text) {
			return i + 1
		}
	}
	return 0
}
