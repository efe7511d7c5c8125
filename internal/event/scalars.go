package event

import (
	"math"
	"strconv"
	"strings"

	"github.com/boxreceiver/boxreceiver/internal/event/rawjson"
)

type value = rawjson.Value

// text returns a JSON string or number for use as an attribute. It returns "" if the value contains a shared link's URL, which
// would give access to the file.
func text(v value) string { return unlessLink(v.Text()) }

// str returns a JSON string for use as an attribute, or "" for any other JSON type or if the string contains a shared link's URL.
func str(v value) string {
	if v.Kind() != '"' {
		return ""
	}
	return text(v)
}

// Integer is a whole number that may be absent.
type Integer struct {
	Value   int64
	Present bool
}

// integer parses a JSON value as a whole number. It also accepts a quoted number, and the exponent form that Box uses for large
// file sizes.
func integer(v value) Integer {
	s := v.Text()
	if s == "" {
		return Integer{}
	}
	if n, err := strconv.ParseInt(s, 10, 64); err == nil {
		return Integer{Value: n, Present: true}
	}
	if f, err := strconv.ParseFloat(s, 64); err == nil && math.Abs(f) < math.MaxInt64 {
		return Integer{Value: int64(f), Present: true}
	}
	return Integer{}
}

// Flag is a boolean that may be absent.
type Flag struct{ Value, Present bool }

// OnlyIf returns a Flag (an optional boolean) that is true if the condition holds, and absent if it does not. It suits attributes
// that are left off a record instead of being set to false.
func OnlyIf(condition bool) Flag { return Flag{Value: condition, Present: condition} }

// boolean parses a JSON true or false. It also accepts the strings "true" and "false", because Box sends some booleans in quotes.
func boolean(v value) Flag {
	if kind := v.Kind(); kind == 't' || kind == 'f' {
		return Flag{Value: kind == 't', Present: true}
	}
	b, err := strconv.ParseBool(strings.ToLower(v.Text()))
	return Flag{Value: b, Present: err == nil}
}

// fill sets *field to value only if the field is still zero, so the first value found for a field wins.
func fill[T comparable](field *T, value T) {
	var zero T
	if *field == zero {
		*field = value
	}
}

// differ reports whether a and b contradict each other. An empty string stands for an unknown value, so it contradicts nothing.
func differ(a, b string) bool { return a != "" && b != "" && a != b }
