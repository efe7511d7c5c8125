package delivery

const (
	// triesAtFullSize tell a limit on the size of a request from a hiccup.
	triesAtFullSize = 3
	// maxGrowthDelay bounds how rarely a backend with a limit is asked whether it still has it.
	maxGrowthDelay = 256
)

// sizer finds how many records a backend takes at once. Loki answers 429 or 503 for ever to a request
// above its limits, so a passing error can be about size. The zero sizer allows any.
type sizer struct {
	limit int // zero for none
	// failures counts the passing errors in a row.
	failures int
	// good is the size that was accepted before the limit last grew, and zero once the new limit has proved itself.
	lastGood int
	// Each growth that fails doubles growthDelay, the offers that have to be accepted before the next.
	growthDelay, accepted int
}

func (s *sizer) of(records int) int {
	if s.limit == 0 {
		return records
	}
	return min(records, s.limit)
}

// failed takes a passing error.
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

// shrink limits batches to half of the size that has just failed. It clears the growth delay, since the backend may only be down.
func (s *sizer) shrink(sent int) { s.limit, s.growthDelay = sent/2, 0 }

// answered takes an offer that was accepted, or else refused for good.
func (s *sizer) answered(sent int, accepted bool) {
	if s.failures = 0; !accepted {
		return
	}
	switch {
	case s.lastGood == 0 || sent <= s.lastGood:
	case sent < s.limit:
		s.lastGood = sent // the end of a page
	default:
		s.lastGood, s.growthDelay = 0, 0
	}
	if s.accepted++; s.accepted > s.growthDelay && sent == s.limit {
		s.lastGood, s.limit, s.accepted = s.limit, 2*s.limit, 0
	}
}

// pageDone lifts the limit unless a growth has failed, since only that shows that size was the trouble.
func (s *sizer) pageDone() {
	if s.growthDelay == 0 {
		s.limit = 0
	}
}
