package delivery

const (
	// triesAtFullSize is how many retryable errors in a row it takes to start shrinking batches. Fewer may be a brief outage.
	triesAtFullSize = 3
	// maxGrowthDelay is the longest wait, counted in accepted batches, before a larger batch size is tried again.
	maxGrowthDelay = 256
)

// sizer finds how many records a backend accepts in one batch, by halving the size after retryable errors and doubling it after
// successes. A retryable error can be about size: Loki always answers 429 or 503 to a request above its limits. The zero sizer
// allows any size.
type sizer struct {
	// limit is the most records in a batch, or zero for no limit.
	limit int
	// failures counts the consecutive retryable errors.
	failures int
	// lastGood is the batch size to fall back to if a newly doubled limit fails. It is zero when no doubled limit is on trial.
	lastGood int
	// growthDelay is how many batches must be accepted before the limit is doubled, and accepted counts those batches. Each
	// doubling that fails makes growthDelay twice as long.
	growthDelay, accepted int
}

// of returns how many of the given number of records may go into one batch.
func (s *sizer) of(records int) int {
	if s.limit == 0 {
		return records
	}
	return min(records, s.limit)
}

// failed records a retryable error for a batch of the given size. It undoes a doubling of the limit that was on trial, or halves
// the limit after triesAtFullSize errors in a row.
func (s *sizer) failed(sent int) {
	s.failures++
	switch {
	case s.lastGood > 0 && sent > s.lastGood:
		s.limit, s.growthDelay = s.lastGood, min(max(4, 2*s.growthDelay), maxGrowthDelay)
	case s.failures >= triesAtFullSize && sent > 1:
		s.shrink(sent)
	}
	s.lastGood, s.accepted = 0, 0
}

// shrink limits batches to half of the size that has just failed. It also lets the limit grow again without delay, since the
// backend may only be down.
func (s *sizer) shrink(sent int) { s.limit, s.growthDelay = sent/2, 0 }

// answered records that a batch was accepted, or rejected with a permanent error. Enough accepted batches double the size limit.
func (s *sizer) answered(sent int, accepted bool) {
	if s.failures = 0; !accepted {
		return
	}
	switch {
	case s.lastGood == 0 || sent <= s.lastGood:
	case sent < s.limit:
		// The batch was the short end of a page. It proves its own size, but not yet the doubled limit.
		s.lastGood = sent
	default:
		s.lastGood, s.growthDelay = 0, 0
	}
	if s.accepted++; s.accepted > s.growthDelay && sent == s.limit {
		s.lastGood, s.limit, s.accepted = s.limit, 2*s.limit, 0
	}
}

// pageDone removes the batch size limit after a page is delivered, unless a doubling of the limit has failed. Only such a failure
// shows that the backend has a size limit, and was not just down.
func (s *sizer) pageDone() {
	if s.growthDelay == 0 {
		s.limit = 0
	}
}
