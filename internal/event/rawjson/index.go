// Package rawjson reads JSON in place, without copying or validating it, so an event with one malformed or very deep value keeps
// all its other values.
//
// The package is written by hand because the libraries that parse in one pass, such as fastjson and jx, give up on such an event,
// and gjson scans a nested object once for every level above it.
package rawjson

import (
	"cmp"
	"strings"
)

const (
	// maxDepth is the deepest JSON nesting that is indexed, to bound memory. Deeper values read as empty. Box's own events nest at
	// most 9 levels deep.
	maxDepth = 16
	// maxNodes is the number of JSON values in one document after which nested values are no longer indexed, to bound memory.
	// Top-level values are indexed up to twice this number. Box's own events have a few hundred values.
	maxNodes = 500_000

	// blockNodes is the most index entries, one for each JSON value, that are allocated ahead at once (32 KB). Several events share
	// such a block, which saves an allocation for each event.
	blockNodes = 1600
	// eventNodes is the number of index entries that an ordinary Box event needs, one for each JSON value. When fewer are left
	// over from the previous allocation, more are allocated before the next event is indexed.
	eventNodes = 64
	// bytesPerNode is the assumed size of a JSON value in bytes, used to guess from a text's length how many index entries to
	// allocate. It is a little below Box's average, so that the guess is rarely too small.
	bytesPerNode = 16
)

// span is a range of byte offsets in a document's text. The end is exclusive.
type span struct{ start, end int32 }

//nolint:gosec // Offsets fit in an int32, because a reply from Box is limited to 64 MiB.
func spanOf(start, end int) span { return span{int32(start), int32(end)} }

// node is one entry of a document's index: a member of an object, or an object or array that has no key, such as an array element.
type node struct {
	key span // where the JSON member's key is in the text, without its quotes
	raw span // where the JSON value is in the text; for an object or array, maybe only its opening bracket
	// inside is the number of this node's descendants, which directly follow it in the index.
	inside int32
}

// Document is the text of a JSON object with an index of its values. It is immutable.
type Document struct {
	text  string
	nodes []node
	// hasEscapes is set if the text contains a backslash. Most events have none, so their strings need no unescaping.
	hasEscapes bool
}

// Values returns the number of JSON values in the document's index.
func (d *Document) Values() int { return len(d.nodes) }

// Indexer builds the indexes of JSON documents, and uses one allocation for many of them. The zero Indexer is ready to use.
type Indexer struct{ free []node }

// Read indexes the JSON object at the start of text, and finds the object's length in bytes in the same pass. The length is 0 if
// text does not start with an object, or if the object is cut off.
func (x *Indexer) Read(text string) (d Document, length int) {
	if i := skipSpace(text, 0); i == len(text) || text[i] != '{' {
		return Document{}, 0
	}
	if likely := len(text) / bytesPerNode; cap(x.free) < min(likely, eventNodes) {
		x.free = make([]node, 0, min(likely, blockNodes))
	}
	d.nodes, length = index(text, x.free)
	x.free = d.nodes[len(d.nodes):]
	d.text = text[:cmp.Or(length, len(text))]
	d.hasEscapes = strings.Contains(d.text, `\`)
	return d, length
}

// index scans the JSON object at the start of text, and appends its nodes to nodes, which must be empty. It also returns the
// object's length, or 0 if the object is cut off.
func index(text string, nodes []node) (_ []node, length int) {
	open := make([]int, 0, maxDepth)
	var key span
	for i := 0; i < len(text); {
		start := i
		switch c := text[i]; {
		case c == '"':
			i = endOfString(text, i)
			if colon := skipSpace(text, i); colon < len(text) && text[colon] == ':' {
				key, i = spanOf(start+1, i-1), colon+1
				continue
			}
		case c == ',', c <= ' ':
			i++
			continue
		case c == '}', c == ']':
			if open = closeLast(nodes, open); len(open) == 0 {
				return nodes, i + 1
			}
			i, key = i+1, span{}
			continue
		case c != '{' && c != '[':
			i = endOfLiteral(text, i)
		case len(open) < maxDepth && len(nodes) < maxNodes:
			open, nodes = append(open, len(nodes)), append(nodes, node{key: key, raw: spanOf(i, i+1)})
			i, key = i+1, span{}
			continue
		// This object or array is beyond maxDepth or maxNodes, so skip its contents without indexing them.
		default:
			i = endOfBrackets(text, i)
		}
		wholeMember := key.start > 0 && i <= len(text)
		if wholeMember && (len(nodes) < maxNodes || len(open) == 1 && len(nodes) < 2*maxNodes) {
			nodes = append(nodes, node{key: key, raw: spanOf(start, i)})
		}
		key = span{}
	}
	for len(open) > 0 {
		open = closeLast(nodes, open)
	}
	return nodes, 0
}

func closeLast(nodes []node, open []int) []int {
	at := open[len(open)-1]
	nodes[at].inside = int32(len(nodes) - at - 1) //nolint:gosec // The node count is at most twice maxNodes, so it fits in an int32.
	return open[:len(open)-1]
}
