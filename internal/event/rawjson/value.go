package rawjson

import (
	"iter"
	"strings"

	"github.com/tidwall/gjson"
)

// Value refers to one JSON value in a Document. The zero Value stands for an absent value. Reading an absent value, or a value of
// the wrong type, gives an empty result.
type Value struct {
	doc *Document
	at  int
}

// Root returns the document's top-level object, or an absent Value if the text did not start with an object.
func (d *Document) Root() Value {
	if len(d.nodes) == 0 {
		return Value{}
	}
	return Value{doc: d}
}

// Kind returns the first byte of the value's JSON text, such as '{' or '"', which shows its type. It returns 0 for an absent
// value.
func (v Value) Kind() byte {
	if v.doc == nil {
		return 0
	}
	return v.doc.text[v.doc.nodes[v.at].raw.start]
}

// IsObject reports whether the value is a JSON object.
func (v Value) IsObject() bool { return v.Kind() == '{' }

// OrObject returns v if v is a JSON object, and otherwise other.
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

// Get returns the object's member with the given key, or an absent Value. It scans the members, so use Members to read several.
func (v Value) Get(wanted string) Value {
	for key, member := range v.Members() {
		if key == wanted {
			return member
		}
	}
	return Value{}
}

// Objects iterates over the elements of an array that are objects. If v is itself an object, it yields only v.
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

// First returns the first object in an array, or v itself if v is an object. Otherwise it returns an absent Value.
func (v Value) First() Value {
	for o := range v.Objects() {
		return o
	}
	return Value{}
}

// Text returns a JSON string's content or a JSON number's exact digits, since Box sends ids as either. It returns "" for other
// types.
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

// after returns the position of the next node once the JSON value at position `at`, and everything nested in it, is skipped. It is
// how a loop steps from one member of an object or array to the next.
func (d *Document) after(at int) int { return at + 1 + int(d.nodes[at].inside) }

// unquote returns the content of a JSON string with its escapes decoded. The span inner excludes the quotes.
func (d *Document) unquote(inner span) string {
	s := d.text[inner.start:inner.end]
	if d.hasEscapes {
		return unescape(s)
	}
	return s
}

// unescape decodes the backslash escapes in a JSON string's content. It returns "" if an escape is malformed. Returning the text
// up to the bad escape, as the gjson library does, could make two different event ids look like duplicates.
func unescape(s string) string {
	if !strings.Contains(s, `\`) {
		return s
	}
	if quoted := `"` + s + `"`; gjson.Valid(quoted) {
		return gjson.Parse(quoted).Str
	}
	return ""
}
