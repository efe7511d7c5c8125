package delivery

const (
	// triesAtFullSize is how many retryable errors in a row it takes to start shrinking batches. Fewer may be a brief outage.
	triesAtFullSize = 3
	// maxGrowthDelay is the most batches that must be accepted at a reduced size before a larger size is tried again.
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
	// lastGood is the batch size that worked before the size limit was last doubled. If a larger batch fails, the limit returns to
	// lastGood. It is zero unless a doubled limit is still being tested.
	lastGood int
	// growthDelay is how many batches must be accepted before the batch size limit is doubled, and accepted counts those batches.
	// The delay doubles whenever the larger size fails, so that a backend with a fixed limit is rarely sent too much.
	growthDelay, accepted int
}

// of returns how many of the given number of records may go into one batch.
func (s *sizer) of(records int) int {
	if s.limit == 0 {
		return records
	}
	return min(records, s.limit)
}

// failed records a retryable error for a batch of the given size. If the batch size limit was just doubled, it goes back to the
// size that worked. Otherwise the limit is halved from the third error in a row.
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

// shrink limits batches to half of the size that has just failed. The limit may double again as soon as a batch is accepted, since
// the failure may have been an outage that had nothing to do with size.
func (s *sizer) shrink(sent int) { s.limit, s.growthDelay = sent/2, 0 }

// answered records that a batch was accepted, or rejected with a permanent error. Either ends a run of retryable errors. After
// enough accepted batches, it doubles the batch size limit to test whether the backend takes more.
func (s *sizer) answered(sent int, accepted bool) {
	if s.failures = 0; !accepted {
		return
	}
	switch {
	case s.lastGood == 0 || sent <= s.lastGood:
	case sent < s.limit:
		// The backend accepted a batch of a size between the last size that worked and the newly doubled limit, such as 150 records
		// between 100 and 200. Fall back to 150, and not to 100, if a batch of 200 fails.
		s.lastGood = sent
	default:
		s.lastGood, s.growthDelay = 0, 0
	}
	if s.accepted++; s.accepted > s.growthDelay && sent == s.limit {
		s.lastGood, s.limit, s.accepted = s.limit, 2*s.limit, 0
	}
}

// pageDone lifts the limit on the batch size once a page is delivered, since the errors that set the limit may only have been an
// outage. The limit stays if a larger batch has failed again after smaller ones succeeded, which shows that the size is the
// problem.
func (s *sizer) pageDone() {
	if s.growthDelay == 0 {
		s.limit = 0
	}
}
