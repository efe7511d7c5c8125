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
	// maxDepth protects every encoder down the pipeline that recurses.
	maxDepth = 128
	// MaxValues bounds memory, and time: pcommon.Map searches all its keys on each insert.
	MaxValues = 20_000
)

// Set reports false for an event that has to stay a string: too deep, too wide, or no valid object.
func Set(body pcommon.Value, raw string) bool {
	root := gjson.Parse(raw)
	budget := MaxValues
	// Validation recurses, so it comes after the depth is known. Splunk drops an empty body.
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

// setNumber keeps integers exact: one that does not fit 64 bits becomes its digits.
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
