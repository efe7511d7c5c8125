package envfile

import (
	"errors"
	"strings"
)

// Words splits a value into arguments as systemd does for $NAME in ExecStart: at white space, but not within quotes or after a
// backslash.
func Words(value string) ([]string, error) {
	var words []string
	var word strings.Builder
	var quote rune
	var escaped, inWord bool
	for _, c := range value {
		switch {
		case escaped:
			word.WriteRune(c)
			escaped = false
		case c == '\\':
			escaped, inWord = true, true
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote, inWord = c, true
		case quote != 0 || !strings.ContainsRune(blanks+"\r\n", c):
			word.WriteRune(c)
			inWord = true
		case inWord:
			words, inWord = append(words, word.String()), false
			word.Reset()
		}
	}
	if quote != 0 {
		return nil, errors.New("a quote is not closed")
	}
	if inWord {
		words = append(words, word.String())
	}
	return words, nil
}
