// Package rawjson reads JSON where it lies, without copying or validating it: an
// event with one malformed or very deep value keeps all its other values.
//
// It is written by hand because the libraries that read in one pass, such as
// fastjson and jx, give up on such an event, and gjson scans a nested object
// once for every level above it.
package rawjson

import (
	"cmp"
	"strings"
)

const (
	// These bound the memory of an index. Box's own values lie at most 9 levels deep, in events of some hundred.
	maxDepth = 16      // what lies deeper reads as empty
	maxNodes = 500_000 // after them only the top level is read, for as many again

	// These size the blocks of nodes that documents share.
	blockNodes   = 1600 // 32 KB
	eventNodes   = 64   // enough for an ordinary event: with fewer left, a new block is begun
	bytesPerNode = 16   // a little less than Box's events have
)

// span is a part of the text.
type span struct{ start, end int32 }

//nolint:gosec // No reply is near 2 GiB.
func spanOf(start, end int) span { return span{int32(start), int32(end)} }

// node is a member of an object, or an object or array without a key.
type node struct {
	key span // without its quotes
	raw span // of an object or array, at least the opening bracket
	// inside is how many of the nodes that follow lie within it.
	inside int32
}

// Document is an object and the index of its values. It never changes.
type Document struct {
	text  string
	nodes []node
	// Most events have no escapes, which spares a look at each of their strings.
	hasEscapes bool
}

// Values is the size of the index.
func (d *Document) Values() int { return len(d.nodes) }

// Indexer lets many documents share an allocation. The zero Indexer is ready.
type Indexer struct{ free []node }

// Read indexes the object that text begins with, and finds its length in the same pass.
// The length is 0 if there is no object, or the text ends first.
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

// index appends the nodes of an object to an empty list.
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
		default: // too deep, or one too many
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
	nodes[at].inside = int32(len(nodes) - at - 1) //nolint:gosec // It is at most twice maxNodes.
	return open[:len(open)-1]
}
