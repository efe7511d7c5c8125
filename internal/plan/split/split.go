// Package split decides when to cut a window of history into pieces for idle workers.
//
// Box gives no count of what a range holds, and every window costs a short
// page and an empty one. So history starts as one window, which is cut only on
// evidence: the dates on its last pages give the time that a page covers, and
// so the pages that are left. That keeps quiet history in one piece, and finds
// a burst wherever it lies.
//
// In clustered history, such as nightly batches, a short sample sees only the
// cluster and forecasts pages that are not there. Each piece that disappoints
// doubles the sample, until it takes in the gaps too.
package split

import "time"

// TestCuts has the case that sets each of these.
const (
	// minPagesInPiece is the fewest that pay for a window's two extra calls.
	minPagesInPiece = 3
	// maxPagesInPiece limits how far a density is believed: a burst ends somewhere.
	maxPagesInPiece = 128
	// minPagesOfForecast is the fewest that a piece of that size has to yield, weekends and all.
	minPagesOfForecast = 8
	// maxSamplePages keeps a sample recent enough to see a burst begin.
	maxSamplePages = 16
)

// Splitter is what has been learned of one history. The zero Sharer cuts on the evidence of one page.
type Splitter struct {
	// samplePages is how many pages a window reads before it may be cut.
	samplePages int
}

// Density is what has been learned of one window.
type Density struct {
	// The sample is the pages since the density was last measured, which began at since.
	pages int
	since time.Time
	// pagesForecast falls to zero once the window has been worth making, on the evidence of forecastFrom pages.
	pagesForecast, forecastFrom int
}

// Page is the dates on a window's latest page, zero if it has none, and the time that the window has left.
type Page struct {
	Oldest, Newest time.Time
	Left           time.Duration
}

// Cut is a piece to take off the front of what is left.
type Cut struct {
	Length  time.Duration
	Density Density
}

// Cuts adds a page to the window's density, and returns the pieces to make, if any.
func (s Splitter) Cuts(d *Density, page Page, idleWorkers int) []Cut {
	if page.Newest.IsZero() {
		return nil
	}
	if d.pages == 0 {
		d.since = page.Oldest
	}
	d.pages, d.pagesForecast = d.pages+1, d.pagesForecast-1
	// While no worker is idle the sample grows, to be ready when one is.
	if d.pages < s.samplePages || idleWorkers <= 0 && d.pages < maxSamplePages {
		return nil
	}
	sampled := d.pages
	d.pages = 0

	perPage := max(page.Newest.Sub(d.since)/time.Duration(sampled), time.Second) // dates are whole seconds
	pagesLeft := int(page.Left / perPage)
	// The more evidence, the more cuts.
	cuts := make([]Cut, max(0, min(idleWorkers, sampled, pagesLeft/minPagesInPiece-1)))
	for i := range cuts {
		pages := min(pagesLeft/(len(cuts)+1), maxPagesInPiece)
		cuts[i].Length = time.Duration(pages) * perPage
		if pages == maxPagesInPiece {
			cuts[i].Density = Density{pagesForecast: minPagesOfForecast, forecastFrom: max(1, s.samplePages)}
		} else if i == 0 {
			cuts[i].Density = *d // the first piece reads on where the window was, and keeps its forecast
		}
	}
	return cuts
}

// Finished asks for more evidence after a window that held far less than was forecast.
func (s *Splitter) Finished(d Density) {
	if d.pagesForecast > 0 {
		s.samplePages = min(max(s.samplePages, 2*d.forecastFrom), maxSamplePages)
	}
}
