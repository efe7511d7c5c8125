package event

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// requireSame holds a value to what gjson reads, as deep as the index goes.
func requireSame(t *testing.T, want gjson.Result, got value, depth int) {
	t.Helper()
	require.Equal(t, want.Raw[0], got.kind())
	require.Equal(t, digitsOrString(&want), got.verbatim())
	var keys []string
	var children []value
	if want.IsArray() {
		for element := range got.objects {
			keys, children = append(keys, ""), append(children, element)
		}
	}
	got.each(func(key string, member value) { keys, children = append(keys, key), append(children, member) })
	if want.Type != gjson.JSON || depth == maxDepth {
		return
	}
	n := 0
	for key, child := range want.ForEach {
		if want.IsObject() || child.IsObject() {
			require.Greater(t, len(children), n)
			require.Equal(t, key.Str, keys[n])
			requireSame(t, child, children[n], depth+1)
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
		got := new(document).read(text)
		got.each(func(_ string, member value) { member.text() }) // whatever the text, reading it ends
		if want := gjson.Parse(text); json.Valid([]byte(text)) && utf8.ValidString(text) && want.IsObject() {
			requireSame(t, want, got, 1)
		}
	})
}

func TestOddValueCostsNoOtherFact(t *testing.T) {
	const deep = 1_000_000
	for name, odd := range map[string]string{
		"malformed": `01`,
		"missing":   ``,
		"deep":      strings.Repeat("[", deep) + strings.Repeat("]", deep),
		"long":      `[` + strings.Repeat("0,", maxNodes) + `0]`,
	} {
		f := factsOf(`"source":{"odd":` + odd + `,"file_id":"1"},"created_by":{"id":"5"}`)
		assert.Equal(t, "1", f.Item.ID, name)
		assert.Equal(t, "5", f.User.ID, name)
	}
}

func TestIndexOfCountlessValuesIsBounded(t *testing.T) {
	var doc document
	root := doc.read(`{"id":"1","odd":[` + strings.Repeat("{},", 2*maxNodes) + `{}]}`)
	assert.Len(t, doc.nodes, maxNodes)
	assert.Equal(t, "1", root.get("id").text())
}
