package event

import (
	"math"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// object is the text of a JSON object, or empty. gjson skips nested values by
// counting brackets, so no depth of nesting makes these methods recurse.
type object string

func asObject(value gjson.Result) object {
	if value.IsObject() {
		return object(value.Raw)
	}
	return ""
}

// each visits the members in one pass, which costs less than a lookup for each.
func (o object) each(visit func(key string, value gjson.Result)) {
	if !strings.HasPrefix(string(o), "{") {
		return
	}
	gjson.Result{Type: gjson.JSON, Raw: string(o)}.ForEach(func(key, value gjson.Result) bool {
		visit(key.Str, value)
		return true
	})
}

// get is for an object of which only one member is wanted.
func (o object) get(key string) gjson.Result {
	if o == "" {
		return gjson.Result{}
	}
	return gjson.Get(string(o), key)
}

// list is the text of a JSON array of objects, or of one object in its place.
type list string

// objects is an iterator, which reads no further than its caller does.
func (l list) objects(yield func(object) bool) {
	switch {
	case strings.HasPrefix(string(l), "{"):
		yield(object(l))
	case strings.HasPrefix(string(l), "["):
		gjson.Result{Type: gjson.JSON, Raw: string(l)}.ForEach(func(_, value gjson.Result) bool {
			return !value.IsObject() || yield(object(value.Raw))
		})
	}
}

func (l list) first() object {
	for o := range l.objects {
		return o
	}
	return ""
}

// verbatim reads a string, or a number digit for digit: Box sends ids as either.
func verbatim(value gjson.Result) string {
	if value.Type == gjson.Number {
		return value.Raw
	}
	return value.Str
}

// text is verbatim for what may become an attribute: a value with a shared link in it reads as empty.
func text(value gjson.Result) string { return unlessLink(verbatim(value)) }

// str is text for where a number would make no sense.
func str(value gjson.Result) string { return unlessLink(value.Str) }

// Integer is a whole number that may be absent.
type Integer struct {
	Value   int64
	Present bool
}

// integer also takes a quoted number and the exponent form, which Box uses for large sizes.
func integer(value gjson.Result) Integer {
	s := verbatim(value)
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
func boolean(value gjson.Result) Flag {
	switch {
	case value.Type == gjson.True, strings.EqualFold(value.Str, "true"):
		return Flag{Value: true, Present: true}
	case value.Type == gjson.False, strings.EqualFold(value.Str, "false"):
		return Flag{Present: true}
	default:
		return Flag{}
	}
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
