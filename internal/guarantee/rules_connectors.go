package guarantee

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"go.opentelemetry.io/collector/pipeline"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

func hasDefaultRoute(u use) finding.Result {
	if len(pipelinesIn(u.settings["default_pipelines"])) > 0 {
		return finding.Result{}
	}
	return finding.Warnf("the connector %s drops the events that match no route", named(u.id)).
		Fix("set `default_pipelines` on %s", named(u.id)).Fix(excludeInstead)
}

// route is one of the ways out of a connector that divides the records among its pipelines.
type route struct {
	pipelines []pipeline.ID
	// copies is set for a route of the routing connector with `action: copy`. A matching event is sent down this route and also
	// continues to the other routes, so their exporters do not miss it.
	copies bool
	// takesReceipts is set if the connector may send receipts, the receiver's hourly records of its event count, along this route.
	takesReceipts bool
}

// matchesReceipts guesses whether a routing condition also selects receipts, the log records that state each hour's event count. It
// looks for the word "receipt" or for a negative test (!=, not, nil, false): a receipt has none of an event's attributes, so a
// test such as `event type != LOGIN` is true for it.
var matchesReceipts = regexp.MustCompile(`!=|\b(not|nil|false)\b|receipt`)

func routingTable(connector use, _ []pipeline.ID) (routes []route) {
	if fallback := pipelinesIn(connector.settings["default_pipelines"]); len(fallback) > 0 {
		routes = append(routes, route{pipelines: fallback, takesReceipts: true})
	}
	for _, entry := range listOf(connector.settings["table"]) {
		settings, _ := entry.(map[string]any)
		condition, _ := cmp.Or(settings["condition"], settings["statement"]).(string)
		routes = append(routes, route{
			pipelines:     pipelinesIn(settings["pipelines"]),
			copies:        settings["action"] == "copy",
			takesReceipts: matchesReceipts.MatchString(condition),
		})
	}
	return routes
}

func eachInTurn(_ use, fed []pipeline.ID) (routes []route) {
	for one := range slices.Chunk(fed, 1) {
		routes = append(routes, route{pipelines: one, takesReceipts: true})
	}
	return routes
}

func pipelinesIn(value any) (ids []pipeline.ID) {
	for _, name := range listOf(value) {
		var id pipeline.ID
		if id.UnmarshalText(fmt.Append(nil, name)) == nil {
			ids = append(ids, id)
		}
	}
	return ids
}
