package boxtest

import "slices"

// Keeps is what a backend stores of a batch that it rejects for a bad record.
type Keeps string

// A proxy keeps nothing, Splunk what came before the bad record, and Loki all the good ones.
const (
	KeepsNothing Keeps = "nothing"
	KeepsPrefix  Keeps = "those before"
	KeepsGood    Keeps = "the good ones"
)

// Pickiness is what a stand-in for a backend rejects. The zero Pickiness takes everything.
type Pickiness struct {
	// Bad reports, by its id, whether a record is one that the backend never stores.
	Bad   func(id string) bool
	Keeps Keeps
	// MaxBatch, if set, is the most records in a request.
	MaxBatch int
}

// Among returns a function for Pickiness.Bad that is true for the ids of these events.
func Among(events []Event) func(string) bool {
	ids := map[string]bool{}
	for _, e := range events {
		ids[e.ID] = true
	}
	return func(id string) bool { return ids[id] }
}

// Sift returns what such a backend stores of a batch, and whether it accepts it.
func Sift[R any](p Pickiness, batch []R, id func(R) string) (stored []R, accepted bool) {
	bad := func(r R) bool { return p.Bad != nil && p.Bad(id(r)) }
	switch firstBad := slices.IndexFunc(batch, bad); {
	case p.MaxBatch > 0 && len(batch) > p.MaxBatch:
		return nil, false
	case firstBad < 0:
		return batch, true
	case p.Keeps == KeepsPrefix:
		return batch[:firstBad], false
	case p.Keeps == KeepsGood:
		return slices.DeleteFunc(slices.Clone(batch), bad), false
	default:
		return nil, false
	}
}
