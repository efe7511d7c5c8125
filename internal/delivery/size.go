package delivery

const (
	// triesAtFullSize is how many retryable errors in a row make the receiver halve its batch size. It does not halve at the first
	// error, because one or two errors may be only a brief outage of the backend.
	triesAtFullSize = 3
	// maxGrowthDelay caps the wait before a larger batch size is tried again, counted in accepted batches. The wait doubles each
	// time that a backend fails on the larger size, so without a cap a reduced batch size might almost never recover.
	maxGrowthDelay = 256
)

// sizer finds how many records a backend accepts in one batch. It halves the batch size after repeated retryable errors, and
// doubles it after successes. This is needed because some backends, such as Loki, answer an oversized request with a retryable 429
// or 503, so retrying the same batch would never succeed. The zero sizer allows any size.
type sizer struct {
	// limit is the most records in a batch, or zero for no limit.
	limit int
	// failures counts the consecutive retryable errors.
	failures int
	// lastGood is the batch size to fall back to while a doubled size is on trial. For example, when the limit grows from 100 to
	// 200 records, lastGood is 100, and the limit returns to 100 if a batch of 200 fails. It is zero when no size is on trial.
	lastGood int
	// growthDelay is how many accepted batches to wait for before trying a batch of twice the size. It grows each time that such a
	// try fails, so that a backend with a fixed size limit is rarely sent too much. accepted counts the batches accepted so far.
	growthDelay, accepted int
}

// of returns the size of the next batch: the number of records waiting to be sent, capped at the current batch size limit.
func (s *sizer) of(records int) int {
	if s.limit == 0 {
		return records
	}
	return min(records, s.limit)
}

// failed updates the batch size limit after a batch of `sent` records got a retryable error. If the batch was a trial of a larger
// size, the limit returns to the last size that worked. Any other error may be a brief outage, so the limit is halved only after
// three or more errors in a row.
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

// shrink sets the batch size limit to half of a batch that has just failed. It also clears the wait before the limit may grow
// again, so that the batch size recovers quickly if the failure was only an outage.
func (s *sizer) shrink(sent int) { s.limit, s.growthDelay = sent/2, 0 }

// answered updates the batch size limit after the backend accepted a batch or rejected it permanently. Both show that the backend
// is up, so the count of consecutive retryable errors is reset. After enough accepted batches, the limit is doubled to test
// whether the backend takes more.
func (s *sizer) answered(sent int, accepted bool) {
	if s.failures = 0; !accepted {
		return
	}
	switch {
	case s.lastGood == 0 || sent <= s.lastGood:
	case sent < s.limit:
		// Here a doubled batch size limit is on trial, say 200 records after 100 worked, and the backend has accepted a batch in
		// between, say 150. Remember 150 as the size to fall back to if a batch of 200 fails.
		s.lastGood = sent
	default:
		s.lastGood, s.growthDelay = 0, 0
	}
	if s.accepted++; s.accepted > s.growthDelay && sent == s.limit {
		s.lastGood, s.limit, s.accepted = s.limit, 2*s.limit, 0
	}
}

// pageDone is called when a page of Box events has been delivered. It removes the limit on the batch size, since the errors that
// led to the limit may only have been an outage. It keeps the limit if there is evidence that size is the problem: smaller batches
// were accepted, and then a larger one failed again.
func (s *sizer) pageDone() {
	if s.growthDelay == 0 {
		s.limit = 0
	}
}
