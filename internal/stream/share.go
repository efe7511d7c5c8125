package stream

import "time"

const (
	// A window costs a short page and an empty one, so none is made for fewer pages.
	minPagesInPiece = 3
	// maxPagesInPiece limits how far a density is believed: a burst ends somewhere.
	maxPagesInPiece = 128
	// minPagesOfForecast is the fewest that a piece of that size has to yield, weekends and all.
	minPagesOfForecast = 8
	maxSamplePages     = 16
)

// sample is the pages that a window has read since its density was last measured.
type sample struct {
	dates span
	pages int
}

// forecast is what a split expected of a window.
type forecast struct {
	// pagesOwed falls to zero once the window has been worth making.
	pagesOwed int
	// samplePages is how many pages the expectation rested on.
	samplePages int
}

// shareOut takes note of a page of w, and returns w whole or in pieces for the idle workers.
// Splitting only on evidence keeps quiet history in one piece, and finds a burst wherever it lies.
func (h History) shareOut(w Window, page span, idleWorkers int) []Window {
	if page.newest.IsZero() {
		return []Window{w}
	}
	w.forecast.pagesOwed--
	w.sample.dates.add(page.oldest)
	w.sample.dates.add(page.newest)
	// While no worker is idle the sample grows, to be ready when one is.
	if w.sample.pages++; w.sample.pages < h.samplePages || idleWorkers <= 0 && w.sample.pages < maxSamplePages {
		return []Window{w}
	}
	measured := w.sample
	w.sample = sample{}

	perPage := max(measured.dates.newest.Sub(measured.dates.oldest)/time.Duration(measured.pages), time.Second)
	pagesLeft := int(w.To.Sub(w.Reached) / perPage)
	// The more evidence, the more cuts.
	cuts := min(idleWorkers, measured.pages, pagesLeft/minPagesInPiece-1)
	var pieces []Window
	for range cuts {
		pages := min(pagesLeft/(cuts+1), maxPagesInPiece)
		var piece Window
		piece, w = w.split(w.Reached.Add(time.Duration(pages) * perPage).Truncate(time.Second))
		if pages == maxPagesInPiece {
			piece.forecast = forecast{pagesOwed: minPagesOfForecast, samplePages: max(1, h.samplePages)}
		}
		pieces = append(pieces, piece)
	}
	return append(pieces, w)
}

// learnFrom asks for more evidence after a window that held far less than
// expected: in clustered history, only a longer sample takes in the gaps.
func (h *History) learnFrom(finished Window) {
	if finished.forecast.pagesOwed > 0 {
		h.samplePages = min(max(h.samplePages, 2*finished.forecast.samplePages), maxSamplePages)
	}
}

// split ends the window at cut, which its position has not reached, and opens another from there.
func (w Window) split(cut time.Time) (head, tail Window) {
	tail = newWindow(cut, w.To)
	w.To = cut
	return w, tail
}
