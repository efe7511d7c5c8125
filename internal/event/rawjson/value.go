package rawjson

import (
	"iter"
	"strings"

	"github.com/tidwall/gjson"
)

// Value is a place in a document. The zero Value is absent, and reads as empty like one of the wrong type.
type Value struct {
	doc *Document
	at  int
}

// Root is absent if the text began with no object.
func (d *Document) Root() Value {
	if len(d.nodes) == 0 {
		return Value{}
	}
	return Value{doc: d}
}

// Kind is the first byte of the value, or else zero.
func (v Value) Kind() byte {
	if v.doc == nil {
		return 0
	}
	return v.doc.text[v.doc.nodes[v.at].raw.start]
}

// IsObject is false for an array.
func (v Value) IsObject() bool { return v.Kind() == '{' }

// OrObject is the first of the two that is an object.
func (v Value) OrObject(other Value) Value {
	if v.IsObject() {
		return v
	}
	return other
}

// Members iterates over the keys and values of an object.
func (v Value) Members() iter.Seq2[string, Value] {
	return func(yield func(string, Value) bool) {
		if !v.IsObject() {
			return
		}
		nodes := v.doc.nodes[:v.doc.after(v.at)]
		for at := v.at + 1; at < len(nodes); at = v.doc.after(at) {
			if !yield(v.doc.unquote(nodes[at].key), Value{v.doc, at}) {
				return
			}
		}
	}
}

// Get is for an object of which only one member is wanted.
func (v Value) Get(wanted string) Value {
	for key, member := range v.Members() {
		if key == wanted {
			return member
		}
	}
	return Value{}
}

// Objects iterates over the objects in an array, or over one object in its place.
func (v Value) Objects() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		switch v.Kind() {
		case '{':
			yield(v)
		case '[':
			nodes := v.doc.nodes[:v.doc.after(v.at)]
			for at := v.at + 1; at < len(nodes); at = v.doc.after(at) {
				if element := (Value{v.doc, at}); element.IsObject() && !yield(element) {
					return
				}
			}
		}
	}
}

// First is the first of Objects.
func (v Value) First() Value {
	for o := range v.Objects() {
		return o
	}
	return Value{}
}

// Text reads a string, or a number digit for digit: Box sends ids as either.
func (v Value) Text() string {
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

// after is the place of the next node that does not lie within this one.
func (d *Document) after(at int) int { return at + 1 + int(d.nodes[at].inside) }

// unquote reads what stands between two quotes.
func (d *Document) unquote(inner span) string {
	s := d.text[inner.start:inner.end]
	if d.hasEscapes {
		return unescape(s)
	}
	return s
}

// unescape gives nothing for a malformed string. gjson would cut it short, so that two ids could read the same.
func unescape(s string) string {
	if !strings.Contains(s, `\`) {
		return s
	}
	if quoted := `"` + s + `"`; gjson.Valid(quoted) {
		return gjson.Parse(quoted).Str
	}
	return ""
}
