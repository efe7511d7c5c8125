package event

import "strings"

// These bound the memory of an index. Facts lie at most 9 levels deep, in events of some hundred values.
const (
	maxDepth = 16      // of what lies deeper, only the brackets are counted
	maxNodes = 500_000 // what follows them is not read
)

// span is a part of an event's text.
type span struct{ start, end int }

// node is a member of an object, or an object or array without a key. What it holds follows it, up to the node next.
type node struct {
	key  span // without its quotes
	raw  span // of an object or array, only the opening bracket
	next int
}

// index appends the values of an object in one pass, so that none is scanned again for each level above it.
// It does not validate: an event with one malformed or very deep value keeps its other facts.
// It is written by hand because one-pass libraries, such as fastjson and jx, give up on such an event and are slower.
func index(text string, nodes []node) []node {
	open := make([]int, 0, maxDepth)
	var tooDeep int
	var lastString, key span
	for i := 0; i < len(text) && len(nodes) < maxNodes; i++ {
		start := i
		switch text[i] {
		case ' ', '\t', '\r', '\n', ',':
			continue
		case ':':
			key = lastString
			continue
		case '}', ']':
			switch last := len(open) - 1; {
			case tooDeep > 0:
				tooDeep--
			case last > 0:
				nodes[open[last]].next, open = len(nodes), open[:last]
			default:
				return closeAll(nodes, open)
			}
		case '{', '[':
			if len(open) == maxDepth {
				tooDeep++
				break
			}
			open = append(open, len(nodes))
			nodes = append(nodes, node{key: key, raw: span{i, i + 1}})
		default:
			if text[i] == '"' {
				i = closingQuote(text, i)
				lastString = span{start + 1, i}
			} else {
				i = lastOfLiteral(text, i)
			}
			if key != (span{}) && tooDeep == 0 && i < len(text) {
				nodes = append(nodes, node{key: key, raw: span{start, i + 1}, next: len(nodes) + 1})
			}
		}
		key = span{}
	}
	return closeAll(nodes, open)
}

func closeAll(nodes []node, open []int) []node {
	for _, at := range open {
		nodes[at].next = len(nodes)
	}
	return nodes
}

// closingQuote is len(text) for a string that does not end.
func closingQuote(text string, opening int) int {
	for i := opening; ; {
		n := strings.IndexByte(text[i+1:], '"')
		if n < 0 {
			return len(text)
		}
		i += n + 1
		escaped := false
		for j := i - 1; text[j] == '\\'; j-- {
			escaped = !escaped
		}
		if !escaped {
			return i
		}
	}
}

// lastOfLiteral finds the end of a number, true, false or null.
func lastOfLiteral(text string, i int) int {
	for ; i+1 < len(text); i++ {
		if c := text[i+1]; c <= ' ' || c == ',' || c == '}' || c == ']' || c == '"' {
			break
		}
	}
	return i
}
