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
	// minPagesInPiece is the fewest pages that a date range must be expected to hold to be split off for parallel reading. Every
	// range costs two extra calls, which a smaller range is not worth.
	minPagesInPiece = 3
	// maxPagesInPiece is the most pages that a date range is sized to hold when it is split off for parallel reading. The size
	// comes from a measured event rate, which may be that of a short burst, so the rate is not projected further ahead than this.
	maxPagesInPiece = 128
	// minPagesOfForecast is the fewest pages that a date range sized for 128 must yield for the estimated event rate to count as
	// right. With fewer, the rate is measured for longer before the next split for parallel reading. It is low because weekends are
	// quiet.
	minPagesOfForecast = 8
	// maxSamplePages caps the number of pages over which the event rate is measured, so that the start of a burst is noticed soon.
	maxSamplePages = 16
)

// Splitter decides where to split date ranges of Box's history for parallel reading. It starts by estimating the event rate from a
// single page, and measures more pages after an estimate has proved too high. The zero Splitter is ready to use.
type Splitter struct {
	// samplePages is how many pages of a date range must be read, to measure its event rate, before the range may be split for
	// parallel reading.
	samplePages int
}

// Density measures the event rate in one date range of Box's history, to estimate how many pages of the range are left.
type Density struct {
	// pages counts the pages in the current measurement of the event rate, and since is the event date at which that measurement
	// began.
	pages int
	since time.Time
	// pagesForecast is how many more pages this date range must yield to confirm the event rate estimated for it. forecastFrom is
	// how many pages had to be sampled for that estimate. If the range ends too soon, later estimates sample twice as many.
	pagesForecast, forecastFrom int
}

// Page describes the latest page read from a date range: its oldest and newest event dates (zero if it has none), and how much of
// the range is left to read.
type Page struct {
	Oldest, Newest time.Time
	Left           time.Duration
}

// Cut describes a piece to split off the front of an unread date range, so that the pieces can be read in parallel. It has the
// piece's duration, and the estimate of its event rate.
type Cut struct {
	Length  time.Duration
	Density Density
}

// Cuts updates a date range's measured event rate with one more page. If the range seems to have many pages left, it returns pieces
// to split off for idle workers to read in parallel.
func (s Splitter) Cuts(d *Density, page Page, idleWorkers int) []Cut {
	if page.Newest.IsZero() {
		return nil
	}
	if d.pages == 0 {
		d.since = page.Oldest
	}
	d.pages, d.pagesForecast = d.pages+1, d.pagesForecast-1
	// Keep measuring the event rate until enough pages have been seen. Measure for longer while no worker is free to take a new
	// date range, so that the estimate is better when one is.
	if d.pages < s.samplePages || idleWorkers <= 0 && d.pages < maxSamplePages {
		return nil
	}
	sampled := d.pages
	d.pages = 0

	// perPage is the average span of event dates on one page. It is at least a second, because event dates are whole seconds.
	perPage := max(page.Newest.Sub(d.since)/time.Duration(sampled), time.Second)
	pagesLeft := int(page.Left / perPage)
	// Create at most one new date range for each page that was measured. Each range costs extra calls, so an estimate from few
	// pages must not create many.
	cuts := make([]Cut, max(0, min(idleWorkers, sampled, pagesLeft/minPagesInPiece-1)))
	for i := range cuts {
		pages := min(pagesLeft/(len(cuts)+1), maxPagesInPiece)
		cuts[i].Length = time.Duration(pages) * perPage
		if pages == maxPagesInPiece {
			cuts[i].Density = Density{pagesForecast: minPagesOfForecast, forecastFrom: max(1, s.samplePages)}
		} else if i == 0 {
			// The first piece of a split date range keeps the original range's stream position. Give it the original's event rate
			// estimate too, so that the estimate can still be checked against the number of pages that really come.
			cuts[i].Density = *d
		}
	}
	return cuts
}

// Finished checks the event rate estimate of a date range that has been read to its end. If the range held far fewer pages than
// estimated, splitting it off for parallel reading wasted calls, so later estimates sample twice as many pages.
func (s *Splitter) Finished(d Density) {
	if d.pagesForecast > 0 {
		s.samplePages = min(max(s.samplePages, 2*d.forecastFrom), maxSamplePages)
	}
}
