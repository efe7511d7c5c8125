package rawjson

import (
	"encoding/binary"
	"math/bits"
)

// Length is that of the value that text begins with, or 0 if the text ends first.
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

// Each endOf function takes the place of a value's first byte, and returns the one after its last.
// That is beyond len(text) for a value that is cut off.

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

// nextQuote looks at eight bytes at a time. Box's strings are too short for a call of strings.IndexByte to pay.
func nextQuote(text string, i int) int {
	const lowBits, highBits = 0x0101010101010101, 0x8080808080808080
	for ; i+8 <= len(text); i += 8 {
		// A quote becomes a zero byte, and the first such byte borrows from its high bit.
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

// endOfLiteral is for a number, true, false or null.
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
