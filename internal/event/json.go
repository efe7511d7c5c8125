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

func (o object) get(path string) gjson.Result {
	return gjson.Get(string(o), path)
}

// text returns the first of the paths that holds any.
func (o object) text(paths ...string) string {
	for _, path := range paths {
		if s := text(o.get(path)); s != "" {
			return s
		}
	}
	return ""
}

func (o object) child(path string) object {
	return asObject(o.get(path))
}

// children returns the objects in the array at path, or the one object there.
func (o object) children(path string) []object {
	var objects []object
	for _, value := range o.get(path).Array() {
		if value.IsObject() {
			objects = append(objects, object(value.Raw))
		}
	}
	return objects
}

// text reads a string, or a number digit for digit: Box sends ids as either.
func text(value gjson.Result) string {
	if value.Type == gjson.Number {
		return value.Raw
	}
	return value.Str
}

// Integer is a whole number that may be absent.
type Integer struct {
	Value   int64
	Present bool
}

// integer also takes a quoted number and the exponent form, which Box uses for large sizes.
func integer(value gjson.Result) Integer {
	s := text(value)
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

// fill sets a field that has no value yet, so the first source of a fact wins.
func fill[T comparable](field *T, value T) {
	var zero T
	if *field == zero {
		*field = value
	}
}
