package finding

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Text is one line of a report in two wordings: a full one for the operator's terminal, and a public one, without private data,
// for bug reports. Any name or message that comes from Box, a proxy or the operator must be wrapped with the function Private.
type Text struct{ full, public string }

// String returns the full wording, which may contain private data.
func (t Text) String() string { return t.full }

// Private returns a Text for a value that may identify a customer, such as a host name. The argument full is the real value, which
// the operator's terminal shows. standIn replaces it in the JSON report, which is meant to be attached to bug reports.
func Private(full, standIn string) Text { return Text{full: full, public: standIn} }

// Textf formats a Text as fmt.Sprintf formats a string. It formats twice: once in full, for the terminal, and once for bug
// reports, with each private value in a Text argument replaced by its placeholder.
func Textf(format string, args ...any) Text {
	public := slices.Clone(args)
	for i, arg := range args {
		if text, ok := arg.(Text); ok {
			public[i] = text.public
		}
	}
	return Text{full: Printable(fmt.Sprintf(format, args...)), public: Printable(fmt.Sprintf(format, public...))}
}

// Join puts texts on one line, with semicolons between them.
func Join(texts []Text) Text {
	var full, public []string
	for _, text := range texts {
		full, public = append(full, text.full), append(public, text.public)
	}
	return Text{full: strings.Join(full, "; "), public: strings.Join(public, "; ")}
}

// Printable replaces control and formatting characters with U+FFFD, so that untrusted text cannot move a terminal's cursor or
// reorder a line.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
