package split

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

var began = time.Date(2026, time.October, 1, 0, 0, 0, 0, time.UTC)

// readUntilCut feeds the splitter pages that cover an hour each, until it splits the window or atMost pages are read. It returns
// the number of pages and the cuts.
func readUntilCut(s Splitter, d *Density, hoursLeft, idleWorkers, atMost int) (pages int, cuts []Cut) {
	for ; pages < atMost && len(cuts) == 0; pages++ {
		from := began.Add(time.Duration(pages) * time.Hour)
		cuts = s.Cuts(d, Page{Oldest: from, Newest: from.Add(time.Hour), Left: time.Duration(hoursLeft) * time.Hour}, idleWorkers)
	}
	return pages, cuts
}

func TestCuts(t *testing.T) {
	for name, c := range map[string]struct {
		// yields lists how many pages each earlier window really held, after being forecast to hold maxPagesInPiece.
		yields                 []int
		hoursLeft, idleWorkers int
		wantPages              int
		wantHours              []int
	}{
		"no idle worker, no cut":                               {nil, 1000, 0, 40, nil},
		"minPagesInPiece: 5 pages are not worth splitting":     {nil, 5, 7, 40, nil},
		"minPagesInPiece: 6 are":                               {nil, 6, 7, 1, []int{3}},
		"maxPagesInPiece: one page forecasts no further":       {nil, 8000, 7, 1, []int{128}},
		"minPagesOfForecast: a piece of 8 pages was worth it":  {[]int{8}, 600, 7, 1, []int{128}},
		"minPagesOfForecast: one of 7 doubles the sample":      {[]int{7}, 300, 7, 2, []int{100, 100}},
		"maxSamplePages: nightly batches cannot stop all cuts": {[]int{0, 0, 0, 0, 0, 0}, 90, 2, 16, []int{30, 30}},
	} {
		var splitter Splitter
		for _, yield := range c.yields {
			_, cuts := readUntilCut(splitter, &Density{}, 8000, 1, 40)
			readUntilCut(splitter, &cuts[0].Density, 0, 0, yield)
			splitter.Finished(cuts[0].Density)
		}
		pages, cuts := readUntilCut(splitter, &Density{}, c.hoursLeft, c.idleWorkers, 40)
		var hours []int
		for _, cut := range cuts {
			hours = append(hours, int(cut.Length.Hours()))
		}
		assert.Equal(t, c.wantPages, pages, name)
		assert.Equal(t, c.wantHours, hours, name)
	}
}
