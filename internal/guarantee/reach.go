package guarantee

import (
	"slices"

	"go.opentelemetry.io/collector/component"
)

// stored says whether none, some or all of the events that enter a pipeline or an exporter end up in a backend.
type stored int

const (
	storedNone stored = iota
	storedSome
	storedAll
)

// reach says where the events end up after they enter a pipeline, a connector or an exporter: whether none, some or all of them are
// stored in a backend, and by which exporters. The zero value means that none is stored.
type reach struct {
	stored stored
	// complete lists the exporters that get every event. receipts lists the exporters that may get receipts, the log records in
	// which the receiver states each hour's event count.
	complete, receipts []component.ID
}

// brokenPath stands in for a part of a pipeline whose fault has been reported already, such as an undefined exporter. It pretends
// that all events are stored there, so that the user does not get a second message, that no exporter stores the events.
var brokenPath = reach{stored: storedAll}

func storedBy(exporter component.ID) reach {
	return reach{stored: storedAll, complete: []component.ID{exporter}, receipts: []component.ID{exporter}}
}

// plus combines two branches of a pipeline that each get a copy of every record, such as two exporters. An event counts as stored
// if either branch stores it.
func (r reach) plus(other reach) reach {
	return reach{stored: max(r.stored, other.stored), complete: union(r.complete, other.complete), receipts: union(r.receipts, other.receipts)}
}

// narrowedBy returns where events end up, given that a connector sends some of them down this one route only. An exporter that is
// not on the route no longer counts as getting every event. If the route stores no events, as with a debug exporter, the result
// says that only some events are stored.
func (r reach) narrowedBy(route reach) reach {
	if route.stored < r.stored {
		r.stored = storedSome
	}
	r.complete = slices.DeleteFunc(slices.Clone(r.complete), func(id component.ID) bool { return !slices.Contains(route.complete, id) })
	return r
}

// shortOfReceipts returns the exporters that may get receipts (the receiver's hourly event counts) but only some of the events.
// Such a backend could hold a receipt for 100 events but only 60 events, which looks like a loss.
func (r reach) shortOfReceipts() []component.ID {
	return slices.DeleteFunc(slices.Clone(r.receipts), func(id component.ID) bool { return slices.Contains(r.complete, id) })
}

// union returns a new list with the ids of a, and then the ids that only b has.
func union(a, b []component.ID) []component.ID {
	all := slices.Clone(a)
	for _, id := range b {
		if !slices.Contains(all, id) {
			all = append(all, id)
		}
	}
	return all
}
