// Package rawjson reads values from a Box event's JSON without copying or validating the text. If one value is malformed or nested
// too deeply, the event's other values can still be read.
//
// No library fits: fastjson and jx reject the whole event in that case, and gjson is slow on nested objects, which it scans once
// for each level of nesting.
package rawjson

import (
	"cmp"
	"strings"
)

const (
	// maxDepth is the deepest JSON nesting that is indexed, to bound memory. Deeper values read as empty. Box's own events nest at
	// most 9 levels deep.
	maxDepth = 16
	// maxNodes bounds the memory that the index of one JSON document uses. After this many values, nested values are skipped and
	// read as empty. Top-level values, such as event_id, matter most, so they are skipped only after twice as many. Box's own
	// events have a few hundred values.
	maxNodes = 500_000

	// blockNodes is the largest number of nodes (index entries, one per JSON value) that an Indexer preallocates at once: 32 KB.
	// The indexes of several events are cut from one such block, which saves an allocation per event.
	blockNodes = 1600
	// eventNodes is about how many nodes (index entries, one per JSON value) an ordinary Box event needs. An Indexer preallocates
	// nodes in blocks, and starts a new block when fewer than this many are left.
	eventNodes = 64
	// bytesPerNode is the assumed size of a JSON value in bytes, used to guess from a text's length how many index entries to
	// allocate. It is a little below Box's average, so that the guess is rarely too small.
	bytesPerNode = 16
)

// span is a range of byte offsets in a document's text. The end is exclusive.
type span struct{ start, end int32 }

//nolint:gosec // Offsets fit in an int32, because a reply from Box is limited to 64 MiB.
func spanOf(start, end int) span { return span{int32(start), int32(end)} }

// node is one entry in the index of a JSON document: it records where one value and its key are in the text. Strings, numbers and
// other scalars in arrays get no node.
type node struct {
	key span // where the JSON member's key is in the text, without its quotes
	// raw is where the JSON value is in the text. For an object or array whose contents have nodes of their own, it covers only
	// the opening bracket.
	raw span
	// inside is the number of nodes nested in this JSON object or array, at any depth. They directly follow this node in the
	// document's list of nodes, so adding inside to a position skips them all.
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

// Indexer scans JSON objects and records where each value is in the text, for fast lookup. It allocates the memory for many
// objects' records at once, so reuse one Indexer for a whole page of events. The zero Indexer is ready to use.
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

// index scans the JSON object at the start of text, and returns a list of nodes that record where its values are. It also returns
// the object's length in bytes, or 0 if the object is cut off. The argument nodes is an empty slice whose capacity is reused.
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
		// If an object or array is nested too deeply, or the document already has too many values, skip its contents to bound
		// memory.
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
