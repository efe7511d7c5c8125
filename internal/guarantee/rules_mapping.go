package guarantee

import (
	"fmt"
	"slices"
	"strings"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

// This file has the rules about the mapping mode, which decides how the elasticsearch exporter turns a log record into a document.
// Two modes discard data and report success. The exporter's settings can choose the mode, and so can an attribute of the records.

// mappingModeAttribute is the scope attribute that overrides the elasticsearch exporter's own mapping mode.
const mappingModeAttribute = "elastic.mapping.mode"

// mapsEveryRecord checks the mapping mode that the settings of an elasticsearch exporter choose. Earlier releases of the exporter
// take `mapping::mode`. Later releases take otel, or the first of `mapping::allowed_modes` if that list lacks otel.
func mapsEveryRecord(u use) finding.Result {
	if result := judgeMappingMode(u, u.text("mapping::mode")); result.Status != "" {
		return u.change(result, "leave out `mapping::mode`")
	}
	setting, _ := u.get("mapping::allowed_modes")
	allowed := listOf(setting)
	if len(allowed) == 0 || slices.ContainsFunc(allowed, func(mode any) bool { return strings.EqualFold(fmt.Sprint(mode), "otel") }) {
		return finding.Result{}
	}
	if result := judgeMappingMode(u, fmt.Sprint(allowed[0])); result.Status != "" {
		return u.change(result, "add otel to `mapping::allowed_modes`")
	}
	return finding.Result{}
}

// keepsMappingMode checks the mapping mode that a transform processor chooses with the scope attribute elastic.mapping.mode.
func keepsMappingMode(u use) finding.Result {
	for _, statement := range logStatements(u) {
		editor := parseCall(statement)
		if editor.name != "set" || !strings.Contains(editor.argument(0, "target"), mappingModeAttribute) {
			continue
		}
		if result := judgeMappingMode(u, literal(editor.argument(1, "value"))); result.Status != "" {
			return result.Fix("or remove the statement that sets `%s`", mappingModeAttribute)
		}
	}
	return finding.Result{}
}

// judgeMappingMode says what a mapping mode discards of the receiver's records. The mode bodymap drops a record whose body is not a
// map, and the mode ecs drops a body that is not text. The body of a receipt, the record of an hour's event count, is always text.
func judgeMappingMode(u use, mode string) finding.Result {
	switch mode = strings.ToLower(mode); {
	case mode == "bodymap" && !u.MapBody:
		return finding.Failf("%s chooses the mapping mode bodymap, which drops each event, since its body is text", named(u.id))
	case mode == "bodymap" && u.Receipts:
		return finding.Warnf("%s chooses the mapping mode bodymap, which drops each receipt, since its body is text", named(u.id))
	case mode == "ecs" && u.MapBody:
		return finding.Warnf("%s chooses the mapping mode ecs, which drops the body of each event, since it is a map", named(u.id))
	default:
		return finding.Result{}
	}
}
