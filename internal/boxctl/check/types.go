package check

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/finding"
)

func (c *checker) checkEventTypes(ctx context.Context) finding.Result {
	results := slices.Concat([]finding.Result{c.checkFilter(ctx)},
		checkSpelling("event_types", c.Stream.Filter.Only), checkSpelling("exclude_event_types", c.Stream.Filter.Except))
	unknown := typesOf(c.live.events, func(e event.Event) bool { return e.Type != "" && !catalogued(e.Type) })
	switch {
	case len(unknown) > 0:
		results = append(results, finding.Warnf("the sample has %s, which the catalogue lacks", typeNames(unknown...)).
			Fix("such events are delivered, with a category inferred from their name; %s", reportIt))
	case hasEvents(c.live):
		results = append(results, finding.OKf("the catalogue has every type in the sample"))
	}
	if shares := commonestTypes(c.live.events); shares != "" {
		results = append(results, finding.OKf("the commonest types in the sample are %s", shares))
	}
	return finding.Merge(results)
}

// checkSpelling warns of each event type in a config list that is not among the receiver's known Box event types, and suggests the
// closest known name.
func checkSpelling(key string, types []string) (results []finding.Result) {
	for _, name := range types {
		if !catalogued(name) {
			results = append(results, finding.Warnf("`%s` names %s, which the catalogue lacks", key, typeNames(name)).
				Fix("check its spelling; the nearest is %s", event.NearestType(name)))
		}
	}
	return results
}

// commonestTypes formats the three most frequent event types with their shares, as in "PREVIEW (61%), DOWNLOAD (20%)". The operator
// can see from them how much volume excluding a type would save.
func commonestTypes(events []event.Event) string {
	const most = 3
	counts := map[string]int{}
	for _, e := range events {
		if typeName.MatchString(e.Type) {
			counts[e.Type]++
		}
	}
	var shares []string
	for _, name := range commonestFirst(counts)[:min(most, len(counts))] {
		shares = append(shares, fmt.Sprintf("%s (%.0f%%)", name, 100*float64(counts[name])/float64(len(events))))
	}
	return strings.Join(shares, ", ")
}

// checkFilter tests whether Box applies the receiver's `event_types` filter correctly, by comparing the live stream with and
// without it. It fails if Box refuses the filter or withholds a listed type, and warns if Box returns other types too.
func (c *checker) checkFilter(ctx context.Context) finding.Result {
	wanted := c.Stream.Filter.Only
	switch {
	case len(c.Stream.Filter.Except) > 0:
		return finding.OKf("`exclude_event_types` leaves out %s of the sample's %s",
			grouped(count(c.live.events, c.Stream.Filter.Excludes)), quantity(len(c.live.events), "event"))
	case len(wanted) == 0:
		return finding.OKf("no filter is set")
	case box.IsUserStream(c.Stream.Type):
		return finding.OKf("Box does not filter a user stream, so the receiver does")
	}
	filtered, err := c.tenant.read(ctx, box.Query{Stream: box.StreamLive, EventTypes: wanted}, 2, nil)
	if failure, fromBox := errors.AsType[*box.Error](err); fromBox && failure.RefusesQuery() {
		return finding.Failf("Box refuses the filter: %s", c.tenant.failure(err).Detail).
			Fix("remove from `event_types` what Box does not take, or remove the key and list the unwanted types in `exclude_event_types`")
	} else if err != nil {
		return c.tenant.failure(err).AsWarning()
	}
	c.filter = wanted

	now := c.tenant.now()
	reached, returned := newest(filtered.events, now), typesOf(filtered.events, func(event.Event) bool { return true })
	withheld := typesOf(c.live.events, func(e event.Event) bool {
		stillHeld, passed := now.Sub(e.Time) < liveReach, filtered.whole || reached.After(e.Time.Add(settled))
		return slices.Contains(wanted, e.Type) && !slices.Contains(returned, e.Type) && stillHeld && passed
	})
	unwanted := typesOf(filtered.events, func(e event.Event) bool { return e.Type != "" && !slices.Contains(wanted, e.Type) })
	switch {
	case len(withheld) > 0:
		return finding.Failf("the stream has %s, but Box returns none through the filter", typeNames(withheld...)).
			Fix("remove `event_types` and list the unwanted types in `exclude_event_types`, or those events are lost")
	case len(unwanted) > 0:
		return finding.Warnf("Box does not honour the filter: it also returns %s", typeNames(unwanted...)).
			Fix("expect the calls of the whole stream, and check the spelling of `event_types`")
	case !hasEvents(filtered):
		return finding.OKf("Box takes the filter, and the live stream has no event that passes it")
	default:
		return finding.OKf("Box takes and honours the filter")
	}
}

func catalogued(eventType string) bool { return event.KindOf(eventType).Streams != "" }

func typesOf(events []event.Event, want func(event.Event) bool) []string {
	var types []string
	for _, e := range events {
		if want(e) {
			types = append(types, e.Type)
		}
	}
	slices.Sort(types)
	return slices.Compact(types)
}

var typeName = regexp.MustCompile(`^[A-Z][A-Z0-9_]{0,79}$`)

// typeNames formats up to eight event types for a report, and counts the others. A name that does not look like an event type is
// never printed, since it could hold private data.
func typeNames(types ...string) string {
	const most = 8
	names := slices.DeleteFunc(slices.Clone(types), func(name string) bool { return !typeName.MatchString(name) })
	names = names[:min(most, len(names))]
	switch rest := len(types) - len(names); {
	case rest == 0:
		return strings.Join(names, ", ")
	case len(names) == 0:
		return quantity(rest, "oddly spelled type")
	default:
		return strings.Join(names, ", ") + " and " + quantity(rest, "other type")
	}
}
