package rawjson

import (
	"encoding/binary"
	"math/bits"
)

// Length returns the length in bytes of the JSON value at the start of text, or 0 if the value is cut off.
func Length(text string) int {
	var end int
	switch {
	case text == "":
	case text[0] == '"':
		end = endOfString(text, 0)
	case text[0] == '{', text[0] == '[':
		end = endOfBrackets(text, 0)
	default:
		end = endOfLiteral(text, 0)
	}
	if end > len(text) {
		return 0
	}
	return end
}

// The functions endOfBrackets, endOfString and endOfLiteral take the offset of a JSON value's first byte, and return the offset
// just past its last byte. The result is greater than len(text) if the value is cut off.

func endOfBrackets(text string, i int) int {
	for depth := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i = endOfString(text, i) - 1
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return len(text) + 1
}

func endOfString(text string, i int) int {
	for {
		if i = nextQuote(text, i+1); i == len(text) || !escaped(text, i) {
			return i + 1
		}
	}
}

func escaped(text string, i int) (odd bool) {
	for i--; text[i] == '\\'; i-- {
		odd = !odd
	}
	return odd
}

// nextQuote returns the offset of the first double quote at or after i, or len(text). It tests eight bytes at a time, which is
// faster than calling strings.IndexByte on strings as short as Box's.
func nextQuote(text string, i int) int {
	const lowBits, highBits = 0x0101010101010101, 0x8080808080808080
	for ; i+8 <= len(text); i += 8 {
		// Search eight bytes for a quote at once. The XOR turns each quote into a zero byte. The next line sets the high bit of
		// the first zero byte and of no byte before it, so the lowest set bit gives the quote's position.
		word := binary.LittleEndian.Uint64([]byte(text[i:i+8])) ^ lowBits*'"'
		if zeros := (word - lowBits) &^ word & highBits; zeros != 0 {
			return i + bits.TrailingZeros64(zeros)/8
		}
	}
	for i < len(text) && text[i] != '"' {
		i++
	}
	return i
}

var endsLiteral = [256]bool{
	' ': true, '\t': true, '\r': true, '\n': true, ',': true, '"': true, '{': true, '}': true, '[': true, ']': true,
}

// endOfLiteral returns the offset just past a JSON number, true, false or null.
func endOfLiteral(text string, i int) int {
	for ; i < len(text); i++ {
		if endsLiteral[text[i]] {
			return i
		}
	}
	return len(text) + 1
}

func skipSpace(text string, i int) int {
	for i < len(text) && text[i] <= ' ' {
		i++
	}
	return i
}
