// Package split decides when to split a window (a date range of Box's history) into pieces that idle workers can read in parallel.
//
// Box does not say how many events a range holds, and every window costs two extra calls: a short page and an empty page. So a
// read starts as one window, which is split only on evidence. The dates on the window's latest pages show how much time one page
// covers, and so how many pages are left. That keeps quiet history in one piece, and finds a burst wherever it lies.
//
// In clustered history, such as nightly batches, a short sample of pages sees only the cluster and forecasts pages that do not
// exist. So each piece that holds far less than forecast doubles the sample, until the sample includes the gaps too.
package split

import "time"

// These constants are tuned. For each, TestCuts has a case that shows why it has its value.
const (
	// minPagesInPiece is the fewest expected pages for which a new window is worth its two extra calls.
	minPagesInPiece = 3
	// maxPagesInPiece caps the expected pages in a new window. The measured event rate is trusted no further, since every burst
	// ends.
	maxPagesInPiece = 128
	// minPagesOfForecast is how many pages a window that was expected to hold maxPagesInPiece must really yield for the forecast
	// to count as good. It is low, to allow for quiet spells such as weekends.
	minPagesOfForecast = 8
	// maxSamplePages caps the number of pages over which the event rate is measured, so that the start of a burst is noticed soon.
	maxSamplePages = 16
)

// Splitter decides where to split the windows of one read of history, and learns from forecasts that proved wrong. The zero
// Splitter splits on the evidence of a single page.
type Splitter struct {
	// samplePages is how many pages a window must read, to measure its event rate, before it may be split.
	samplePages int
}

// Density tracks how densely events lie in one window of history, to forecast how many pages the window has left.
type Density struct {
	// pages counts the pages read since the event rate was last measured, and since is the oldest event date on the first of them.
	pages int
	since time.Time
	// pagesForecast counts down the pages that the window must still yield to have been worth creating. forecastFrom is the number
	// of sample pages on which that forecast was based.
	pagesForecast, forecastFrom int
}

// Page describes a window's latest page: its oldest and newest event dates (zero if it has none), and the span of dates that the
// window has left to read.
type Page struct {
	Oldest, Newest time.Time
	Left           time.Duration
}

// Cut describes a new window to split off the front of a window's unread dates: its length, and the Density that it starts with.
type Cut struct {
	Length  time.Duration
	Density Density
}

// Cuts adds a page to a window's Density, and returns the pieces to split off the window for idle workers, if any.
func (s Splitter) Cuts(d *Density, page Page, idleWorkers int) []Cut {
	if page.Newest.IsZero() {
		return nil
	}
	if d.pages == 0 {
		d.since = page.Oldest
	}
	d.pages, d.pagesForecast = d.pages+1, d.pagesForecast-1
	// While no worker is idle, keep adding pages to the sample, so that a good estimate is ready when a worker becomes idle.
	if d.pages < s.samplePages || idleWorkers <= 0 && d.pages < maxSamplePages {
		return nil
	}
	sampled := d.pages
	d.pages = 0

	// perPage is the time that one page covers. It is at least a second, because event dates are whole seconds.
	perPage := max(page.Newest.Sub(d.since)/time.Duration(sampled), time.Second)
	pagesLeft := int(page.Left / perPage)
	// Make at most one cut for each sampled page, so that little evidence leads to few new windows.
	cuts := make([]Cut, max(0, min(idleWorkers, sampled, pagesLeft/minPagesInPiece-1)))
	for i := range cuts {
		pages := min(pagesLeft/(len(cuts)+1), maxPagesInPiece)
		cuts[i].Length = time.Duration(pages) * perPage
		if pages == maxPagesInPiece {
			cuts[i].Density = Density{pagesForecast: minPagesOfForecast, forecastFrom: max(1, s.samplePages)}
		} else if i == 0 {
			// The first piece continues from the window's position, so it inherits the window's forecast.
			cuts[i].Density = *d
		}
	}
	return cuts
}

// Finished takes the Density of a window that has been read to its end. If the window held far fewer pages than forecast, later
// splits need a sample twice as large.
func (s *Splitter) Finished(d Density) {
	if d.pagesForecast > 0 {
		s.samplePages = min(max(s.samplePages, 2*d.forecastFrom), maxSamplePages)
	}
}
