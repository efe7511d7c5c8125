package receipt

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

func at(hour, minute int) time.Time {
	return time.Date(2026, time.October, 1, hour, minute, 0, 0, time.UTC)
}

func TestPartialHourIsDueOnlyAtTheEndOfABackfill(t *testing.T) {
	for issuer, end := range map[Issuer]time.Time{LiveStream: at(9, 0), FollowedHistory: at(9, 0), Reread: at(9, 0), Backfill: at(10, 0)} {
		assert.Equal(t, dates.Between(at(4, 0), end), Due(issuer, dates.Between(at(3, 20), at(9, 20))), issuer)
		assert.Equal(t, dates.Between(at(3, 0), at(9, 0)), Due(issuer, dates.Between(at(3, 0), at(9, 0))), issuer)
	}
}

func TestNumber(t *testing.T) {
	for name, c := range map[string]struct {
		issuer Issuer
		Evidence
		want int
	}{
		"read only once":                      {Backfill, Evidence{Counted: 7}, 7},
		"history is stalled":                  {LiveStream, Evidence{Counted: 7, CountedAll: true, Verified: true, IDsKnown: true}, 7},
		"history has other dates":             {LiveStream, Evidence{Counted: 7, CountedAll: true, Verified: true, Listed: 9, IDsKnown: true}, 7},
		"counting began within the hour":      {LiveStream, Evidence{Counted: 7, Verified: true, Listed: 9, IDsKnown: true}, 9},
		"the same, and history is stalled":    {LiveStream, Evidence{Counted: 7, Verified: true, IDsKnown: true}, 7},
		"the count may have duplicates":       {LiveStream, Evidence{Counted: 12, CountedAll: true, Verified: true, Listed: 9}, 9},
		"the hour of the live start":          {Backfill, Evidence{Counted: 10, Verified: true, Listed: 30, IDsKnown: true}, 30},
		"history has dropped a delivered one": {Reread, Evidence{Counted: 7, CountedAll: true, Verified: true, Listed: 6, IDsKnown: true}, 7},
	} {
		assert.Equal(t, c.want, Number(c.issuer, c.Evidence), name)
	}
}

func TestCoverageGoesBackThroughPeriodsThatTouchAndNoFurther(t *testing.T) {
	var coverage Coverage
	assert.Equal(t, at(9, 0), coverage.Start(at(9, 0)))
	coverage.Set([]dates.Period{dates.Between(at(0, 0), at(2, 0)), dates.Between(at(3, 0), at(6, 0)), dates.Between(at(6, 0), at(9, 0))})
	assert.Equal(t, at(3, 0), coverage.Start(at(9, 0)))
}
