package envfile

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestValuesAreThoseThatSystemdReads(t *testing.T) {
	for text, want := range map[string]string{
		"A=b":                           "b",
		"A=":                            "",
		"  A \t= b c \t\r\n":            "b c",
		"# A=1\n; A=2\rA=3\n#caf\xe9\n": "3",
		"A=1\nA=2":                      "2",
		"A=b#c=d":                       "b#c=d",
		"A=it's":                        "it's",
		"A=pa$sW0RD":                    "pa$sW0RD",
		"A=${B}":                        "${B}",
		"A=b \\\n  c\\ d":               "b   c d",
		`A="b # c" `:                    "b # c",
		`A="\"\\\$B \n"`:                `"\$B \n`,
		"A=\"b\\\nc\"":                  "bc",
		`A='$B \n "c"'`:                 `$B \n "c"`,
		"A='{\n \"b\": 1\n}'\n":         "{\n \"b\": 1\n}",
		`A="b" 'c'`:                     "bc",
	} {
		variables, err := Parse([]byte(text))
		require.NoError(t, err, text)
		assert.Equal(t, map[string]string{"A": want}, variables, text)
	}
}

func TestWhatSystemdWouldMisreadIsRefusedWithoutItsValue(t *testing.T) {
	for text, want := range map[string]string{
		"\ufeffA=s3cret":               "byte-order mark",
		"\xff\xfeA\x00=\x00":           "UTF-16",
		"\r\n\r\nexport A=s3cret":      "line 3: systemd ignores a line that starts with `export`",
		"A: s3cret":                    "has no =",
		"s3cret+x==":                   "is no name",
		"\u200bA=s3cret":               "invisible character",
		"BOX_ID=s3cret # ours":         "the comment after the value of BOX_ID",
		`A="s3cret" # ours`:            "the comment after",
		"A= # s3cret":                  "the comment after",
		"A=s3cret;":                    "semicolon",
		"A=s3cret BOX_ID=1":            "a second assignment",
		"A=$(cat s3cret)":              "runs no command",
		`A="$HOME/s3cret"`:             "expands no variable",
		"A=\"s3cret\nB=1":              "no closing quote",
		"A=\"s3cret\nBOX_ID=\"1\"":     "no closing quote",
		`A="{"s3cret": 1}"`:            "goes on after its closing quote",
		`A={"key": "s3cret\n"}`:        "drops the backslashes",
		"A=s3cret \\\r\n b":            "Windows line end",
		"A=\"s3cret \\\r\n b\"":        "Windows line end",
		"# C:\\\nA=s3cret":             "ends in a backslash",
		"A=“s3cret”":                   "typographic quote",
		"A=s3cret\u00a0":               "no-break space",
		"A=s3cret\xe9":                 "not UTF-8",
		"export A=s3cret\nB=s3cret #x": "line 2",
	} {
		_, err := Parse([]byte(text))
		require.ErrorContains(t, err, want, text)
		assert.NotContains(t, err.Error(), "s3cret")
	}
}

func TestWords(t *testing.T) {
	words, err := Words(" --config=a\t--set 'b=c d'\n--set=e=\"f g\" h\\ i \"\"")
	require.NoError(t, err)
	assert.Equal(t, []string{"--config=a", "--set", "b=c d", "--set=e=f g", "h i", ""}, words)

	_, err = Words(`--config="a`)
	require.ErrorContains(t, err, "not closed")
}
