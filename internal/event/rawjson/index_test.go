package rawjson

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// requireSame fails the test unless got has the same content as gjson's result, down to the given number of levels.
func requireSame(t *testing.T, want gjson.Result, got Value, levels int) {
	t.Helper()
	require.Equal(t, want.Raw[0], got.Kind())
	if want.Type == gjson.Number {
		want.Str = want.Raw
	}
	require.Equal(t, want.Str, got.Text())
	var keys []string
	var children []Value
	if want.IsArray() {
		for element := range got.Objects() {
			keys, children = append(keys, ""), append(children, element)
		}
	}
	for key, member := range got.Members() {
		keys, children = append(keys, key), append(children, member)
	}
	if want.Type != gjson.JSON || levels == 0 {
		require.Empty(t, children)
		return
	}
	n := 0
	for key, child := range want.ForEach {
		if want.IsObject() || child.IsObject() && levels > 1 {
			require.Greater(t, len(children), n)
			require.Equal(t, key.Str, keys[n])
			requireSame(t, child, children[n], levels-1)
			n++
		}
	}
	require.Len(t, children, n)
}

func FuzzIndex(f *testing.F) {
	for _, seed := range []string{
		`{}`,
		`{"a":1,"b":"two","c":null,"d":true,"e":-1.5E3,"":"","f":{"g":[1,"h",{"i":{}},[{"j":0}],{}]},"k":0}`,
		" {\n\t\"a\" : [ ] ,\r\n \"b\" : 1 , \"c\" : { \"d\" : false } } ",
		`{"q\"\u00e9":"\\","b":"\"}],:{[","c":"\ud83d\ude00\/"}`,
		`{"a":` + strings.Repeat(`{"a":`, 2*maxDepth) + `0` + strings.Repeat(`,"b":1}`, 2*maxDepth) + `,"c":2}`,
		`{"a":{"b":"cut \`, `{"a":}]]`, `{:1}`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var indexer Indexer
		doc, length := indexer.Read(text)
		indexer.Read(`{"the next":{"document":"leaves this one alone"}}`)
		for _, member := range doc.Root().Members() {
			// Reading a value must neither panic nor hang, whatever the input.
			member.Text()
		}
		if strings.HasPrefix(text, "{") {
			require.Equal(t, Length(text), length)
		}
		if want := gjson.Parse(text); json.Valid([]byte(text)) && utf8.ValidString(text) && want.IsObject() {
			require.Len(t, strings.TrimRight(text, " \t\r\n"), length)
			requireSame(t, want, doc.Root(), maxDepth)
		}
	})
}

func TestStringEndsWhereverItsEscapesLie(t *testing.T) {
	for before := range 20 {
		for after := range 20 {
			for _, middle := range []string{``, `\"`, `\\`, `\\\"`, `é`, "\xa2", `#`} {
				quoted := `"` + strings.Repeat("a", before) + middle + strings.Repeat("a", after) + `"`
				require.Len(t, quoted, Length(quoted))
				require.Len(t, quoted, Length(quoted+`,"and then some more"`))
				require.Zero(t, Length(quoted[:len(quoted)-1]), quoted)
			}
		}
	}
}

func TestStringWithAMalformedEscapeReadsAsEmpty(t *testing.T) {
	for _, malformed := range []string{`a\x1`, `a\u000é`, `a\u12`, "a\\/\tb"} {
		doc, _ := new(Indexer).Read(`{"odd":"` + malformed + `","id":"a\/b"}`)
		assert.Empty(t, doc.Root().Get("odd").Text(), malformed)
		assert.Equal(t, "a/b", doc.Root().Get("id").Text(), malformed)
	}
}

func TestIndexOfCountlessValuesIsBounded(t *testing.T) {
	countless := strings.Repeat(`"a":{},`, 3*maxNodes)
	text := `{"odd":{` + countless + `"z":0},"id":"1",` + countless + `"z":0}`
	doc, length := new(Indexer).Read(text)
	assert.Equal(t, 2*maxNodes, doc.Values())
	assert.Len(t, text, length)
	assert.Equal(t, "1", doc.Root().Get("id").Text())
}
