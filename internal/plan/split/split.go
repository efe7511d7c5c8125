// Package split decides when to split a date range of Box's history into pieces that idle workers can read in parallel.
//
// Each piece costs about two extra calls, for its partly filled last page and the empty page that confirms its end. So a range is
// split only if it seems to have many pages left. Box does not say how many, so that is estimated from the event dates: if a page
// covers an hour and 100 hours are unread, about 100 pages are left.
//
// The estimate is too high if the sampled pages fall within a burst, such as a nightly batch job. So whenever a piece turns out far
// smaller than estimated, later estimates sample twice as many pages, to take in the quiet time between bursts too.
package split

import "time"

// The constants in this group tune how date ranges of Box's history are split for parallel reading. Before changing one, see
// TestCuts, which has a case that shows why each has its value.
const (
	// minPagesInPiece is the fewest pages that a date range must be expected to hold to be split off for parallel reading. Finding
	// the end of each range costs about two extra calls to Box, which is not worth it for fewer pages.
	minPagesInPiece = 3
	// maxPagesInPiece is the most pages that a date range is sized to hold when it is split off for parallel reading. The size
	// comes from a measured event rate, which may be that of a short burst, so the rate is not projected further ahead than this.
	maxPagesInPiece = 128
	// minPagesOfForecast detects an overestimated event rate. If a date range that was expected to hold maxPagesInPiece pages has
	// fewer than this many, later estimates sample more pages. The bar is low so that a quiet weekend does not count as a bad
	// estimate.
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
	// pagesForecast counts down the pages that this date range should at least hold, given its estimated event rate. If it is still
	// positive when the range ends, the estimate was too high. forecastFrom is the estimate's sample size in pages, which is then
	// doubled for later estimates.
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
	// When a date range of Box's history is split for parallel reading, make no more pieces than the number of pages over which its
	// event rate was measured. A rate from few pages is unreliable, and every needless piece wastes calls to Box.
	cuts := make([]Cut, max(0, min(idleWorkers, sampled, pagesLeft/minPagesInPiece-1)))
	for i := range cuts {
		pages := min(pagesLeft/(len(cuts)+1), maxPagesInPiece)
		cuts[i].Length = time.Duration(pages) * perPage
		if pages == maxPagesInPiece {
			cuts[i].Density = Density{pagesForecast: minPagesOfForecast, forecastFrom: max(1, s.samplePages)}
		} else if i == 0 {
			// The first piece simply continues the read of the range that is being split. So it inherits that range's page count
			// and estimate, which are compared when the piece ends.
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
