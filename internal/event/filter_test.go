package event

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestFiltersCombineAsTheSetsOfTypesThatTheyPass(t *testing.T) {
	types := []string{"A", "B", "C", "ANY_OTHER"}
	filters := []Filter{{}}
	for _, list := range [][]string{{"A"}, {"B"}, {"B", "A"}, {"A", "C"}} {
		filters = append(filters, Filter{Only: list}, Filter{Except: list})
	}
	for _, f := range filters {
		for _, other := range filters {
			covers := true
			for _, name := range types {
				assert.Equal(t, f.passes(name) || other.passes(name), f.Or(other).passes(name), "%v or %v, for %s", f, other, name)
				covers = covers && (f.passes(name) || !other.passes(name))
			}
			assert.Equal(t, covers, f.Covers(other), "%v covers %v", f, other)
		}
	}
}
