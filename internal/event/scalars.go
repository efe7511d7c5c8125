package event

import (
	"math"
	"strconv"
	"strings"

	"github.com/boxreceiver/boxreceiver/internal/event/rawjson"
)

type value = rawjson.Value

// text reads a string or a number that may become an attribute: one with a shared link in it reads as empty.
func text(v value) string { return unlessLink(v.Text()) }

// str is text for where a number would make no sense.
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

// integer also takes a quoted number and the exponent form, which Box uses for large sizes.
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

// Flag is a truth value that may be absent.
type Flag struct{ Value, Present bool }

// OnlyIf makes a flag that is either true or absent.
func OnlyIf(condition bool) Flag { return Flag{Value: condition, Present: condition} }

// boolean also takes a quoted value, as Box writes testMode.
func boolean(v value) Flag {
	if kind := v.Kind(); kind == 't' || kind == 'f' {
		return Flag{Value: kind == 't', Present: true}
	}
	b, err := strconv.ParseBool(strings.ToLower(v.Text()))
	return Flag{Value: b, Present: err == nil}
}

// fill sets a field that has no value yet, so the first source of a fact wins.
func fill[T comparable](field *T, value T) {
	var zero T
	if *field == zero {
		*field = value
	}
}

// differ reports whether both are known and they are not the same.
func differ(a, b string) bool { return a != "" && b != "" && a != b }
