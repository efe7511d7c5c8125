package event

import (
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/tidwall/gjson"
)

// document is a JSON object and its index. Its strings are parts of the text, so they outlive it.
type document struct {
	text  string
	nodes []node
	// Most events have neither, which spares a look at each of their strings.
	hasEscapes, mayHaveLink bool
}

// value is a place in a document. The zero value is absent, and reads as empty like one of the wrong type.
type value struct {
	doc *document
	at  int
}

// documents spares each event an index of its own, which would be as large as its text.
var documents = sync.Pool{New: func() any { return new(document) }}

// read replaces what the document held. It gives an absent value for text that is no object.
func (d *document) read(text string) value {
	if text = strings.TrimSpace(text); !strings.HasPrefix(text, "{") {
		return value{}
	}
	d.text, d.nodes = text, index(text, d.nodes[:0])
	d.hasEscapes = strings.Contains(text, `\`)
	d.mayHaveLink = d.hasEscapes || mayHaveLink(text)
	return value{doc: d}
}

func (d *document) release() {
	d.text = "" // it would keep a whole page alive
	documents.Put(d)
}

// unquote reads what stands between two quotes.
func (d *document) unquote(inner span) string {
	s := d.text[inner.start:inner.end]
	if d.hasEscapes {
		return unescape(s)
	}
	return s
}

func unescape(s string) string {
	if strings.Contains(s, `\`) {
		return gjson.Parse(`"` + s + `"`).Str
	}
	return s
}

// kind is the first byte of the value, or else zero.
func (v value) kind() byte {
	if v.doc == nil {
		return 0
	}
	return v.doc.text[v.doc.nodes[v.at].raw.start]
}

func (v value) isObject() bool { return v.kind() == '{' }

// orObject is the first of the two that is an object.
func (v value) orObject(other value) value {
	if v.isObject() {
		return v
	}
	return other
}

// each visits the members of an object.
func (v value) each(visit func(key string, member value)) {
	if !v.isObject() {
		return
	}
	nodes := v.doc.nodes
	for at := v.at + 1; at < nodes[v.at].next; at = nodes[at].next {
		visit(v.doc.unquote(nodes[at].key), value{v.doc, at})
	}
}

// get is for an object of which only one member is wanted.
func (v value) get(wanted string) (found value) {
	v.each(func(key string, member value) {
		if key == wanted {
			fill(&found, member)
		}
	})
	return found
}

// objects iterates over those of an array, or over one object in its place.
func (v value) objects(yield func(value) bool) {
	switch v.kind() {
	case '{':
		yield(v)
	case '[':
		nodes := v.doc.nodes
		for at := v.at + 1; at < nodes[v.at].next; at = nodes[at].next {
			if element := (value{v.doc, at}); element.isObject() && !yield(element) {
				return
			}
		}
	}
}

func (v value) first() value {
	for o := range v.objects {
		return o
	}
	return value{}
}

// verbatim reads a string, or a number digit for digit: Box sends ids as either.
func (v value) verbatim() string {
	if v.doc == nil {
		return ""
	}
	raw := v.doc.nodes[v.at].raw
	switch kind := v.doc.text[raw.start]; {
	case kind == '"':
		return v.doc.unquote(span{raw.start + 1, raw.end - 1})
	case kind == '-', '0' <= kind && kind <= '9':
		return v.doc.text[raw.start:raw.end]
	default:
		return ""
	}
}

// text is verbatim for what may become an attribute: a value with a shared link in it reads as empty.
func (v value) text() string {
	s := v.verbatim()
	if s != "" && v.doc.mayHaveLink {
		return unlessLink(s)
	}
	return s
}

// str is text for where a number would make no sense.
func (v value) str() string {
	if v.kind() != '"' {
		return ""
	}
	return v.text()
}

// Integer is a whole number that may be absent.
type Integer struct {
	Value   int64
	Present bool
}

// integer also takes a quoted number and the exponent form, which Box uses for large sizes.
func (v value) integer() Integer {
	s := v.verbatim()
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
func (v value) boolean() Flag {
	if kind := v.kind(); kind == 't' || kind == 'f' {
		return Flag{Value: kind == 't', Present: true}
	}
	b, err := strconv.ParseBool(strings.ToLower(v.verbatim()))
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
