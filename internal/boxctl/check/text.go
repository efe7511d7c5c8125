package check

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Text is one line in two wordings: in full for the operator, and public for a bug report.
// Whatever Box, a proxy or the operator has named goes into a line through private.
type Text struct{ full, public string }

// String is the full wording.
func (t Text) String() string { return t.full }

func private(full, standIn string) Text { return Text{full: full, public: standIn} }

// textf formats both wordings. An argument that is a Text gives each its own.
func textf(format string, args ...any) Text {
	public := slices.Clone(args)
	for i, arg := range args {
		if text, ok := arg.(Text); ok {
			public[i] = text.public
		}
	}
	return Text{full: Printable(fmt.Sprintf(format, args...)), public: Printable(fmt.Sprintf(format, public...))}
}

// Printable replaces whatever could move a terminal's cursor or reorder its line.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

// quantity gives "1 event" or "12,000 events".
func quantity(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

func grouped(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

// roughly keeps three digits of an estimate, and rounds what is not nothing to at least 1.
func roughly(x float64) int {
	if x <= 0 {
		return 0
	}
	unit := math.Pow10(max(0, int(math.Log10(x))-2))
	return max(1, int(math.Round(x/unit)*unit))
}

// duration uses the largest unit of which there are two.
func duration(d time.Duration) string {
	switch {
	case d >= 2*day:
		return quantity(int(d.Round(day)/day), "day")
	case d >= 2*time.Hour, d.Round(time.Minute) == time.Hour:
		return quantity(int(d.Round(time.Hour)/time.Hour), "hour")
	case d >= 2*time.Minute:
		return quantity(int(d.Round(time.Minute)/time.Minute), "minute")
	default:
		return quantity(int(max(0, d.Round(time.Second)/time.Second)), "second")
	}
}
