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

// reach says where the records end up that enter a pipeline, a connector or an exporter. The zero value stores nothing.
type reach struct {
	stored stored
	// complete lists the exporters that get every event, and receipts lists the exporters that may get the hourly receipts.
	complete, receipts []component.ID
}

// brokenPath is the reach of a path that already has a finding. It counts as storing everything, so that one fault is not reported
// twice.
var brokenPath = reach{stored: storedAll}

func storedBy(exporter component.ID) reach {
	return reach{stored: storedAll, complete: []component.ID{exporter}, receipts: []component.ID{exporter}}
}

// plus returns the reach of two paths that each get every record.
func (r reach) plus(other reach) reach {
	return reach{stored: max(r.stored, other.stored), complete: union(r.complete, other.complete), receipts: union(r.receipts, other.receipts)}
}

// narrowedBy returns a connector's reach, given that some events take only the one route.
func (r reach) narrowedBy(route reach) reach {
	if route.stored < r.stored {
		r.stored = storedSome
	}
	r.complete = slices.DeleteFunc(slices.Clone(r.complete), func(id component.ID) bool { return !slices.Contains(route.complete, id) })
	return r
}

// shortOfReceipts returns the exporters that may get receipts, but not all the events that those receipts count.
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
