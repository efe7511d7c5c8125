// Package mapbody parses an event into the body of a log record, for `body_format: map`.
package mapbody

import (
	"math"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

const (
	// maxDepth is the deepest JSON nesting that is converted to a map. It protects the recursive encoders later in the pipeline.
	maxDepth = 128
	// MaxValues is the most JSON values in an event that is converted to a map. It bounds memory and also time, since pcommon.Map
	// searches all its keys on each insert.
	MaxValues = 20_000
)

// Set parses an event's JSON into body as a map. It reports false if the event has to be sent as a string instead: it is too deep,
// has too many values, is empty or is not a valid JSON object.
func Set(body pcommon.Value, raw string) bool {
	root := gjson.Parse(raw)
	budget := MaxValues
	// The order matters: setValue rejects JSON that is nested too deeply, and must run before gjson.Valid, which recurses without
	// limit. The last test rejects {}, because Splunk drops a record with an empty body.
	return root.IsObject() && setValue(body, root, maxDepth, &budget) && gjson.Valid(raw) && body.Map().Len() > 0
}

func setValue(into pcommon.Value, from gjson.Result, depthLeft int, budget *int) bool {
	if *budget--; *budget < 0 {
		return false
	}
	switch from.Type {
	case gjson.Null:
	case gjson.True, gjson.False:
		into.SetBool(from.Bool())
	case gjson.String:
		into.SetStr(from.Str)
	case gjson.Number:
		setNumber(into, from)
	case gjson.JSON:
		return depthLeft > 0 && setChildren(into, from, depthLeft-1, budget)
	}
	return true
}

func setChildren(into pcommon.Value, from gjson.Result, depthLeft int, budget *int) bool {
	var add func(key string) pcommon.Value
	if from.IsObject() {
		add = into.SetEmptyMap().PutEmpty
	} else {
		list := into.SetEmptySlice()
		add = func(string) pcommon.Value { return list.AppendEmpty() }
	}
	for key, value := range from.ForEach {
		if !setValue(add(key.Str), value, depthLeft, budget) {
			return false
		}
	}
	return true
}

// setNumber stores a JSON number as an int or a double. An integer that does not fit in 64 bits is stored as a string, so that no
// digit is lost.
func setNumber(into pcommon.Value, from gjson.Result) {
	n, err := strconv.ParseInt(from.Raw, 10, 64)
	switch {
	case err == nil:
		into.SetInt(n)
	case strings.ContainsAny(from.Raw, ".eE") && !math.IsInf(from.Num, 0):
		into.SetDouble(from.Num)
	default:
		into.SetStr(from.Raw)
	}
}
