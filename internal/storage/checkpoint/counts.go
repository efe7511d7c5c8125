package checkpoint

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// amendWithin is how long after its receipt an hour's count is kept, for an event that the live stream gives later still.
const amendWithin = 14 * 24 * time.Hour

// hourNumber counts hours from the Unix epoch.
type hourNumber int64

func hourOf(t time.Time) hourNumber { return hourNumber(t.Unix() / 3600) }

func (h hourNumber) start() time.Time { return time.Unix(int64(h)*3600, 0).UTC() }

// counts holds how many distinct events were delivered for each hour. It grows with
// the seen ids, and is stored with the position, so that a crash counts nothing twice.
type counts struct {
	// wholeFrom is the hour from which every event has been counted. Before it, a count may be too low.
	wholeFrom hourNumber
	byHour    map[hourNumber]int
	// outgrown are the hours that have got events since their receipt.
	outgrown map[hourNumber]bool
}

// Count returns how many distinct events were delivered for an hour, and whether that is surely all of them.
// Below the floor it may include repeats, unless the stream gives none.
func (s *Seen) Count(hour time.Time) (events int, all bool) {
	if s.counts == nil {
		return 0, false
	}
	return s.counts.byHour[hourOf(hour)], hourOf(hour) >= s.counts.wholeFrom
}

// Outgrown lists the hours whose receipt says less than their count, oldest first.
func (s *Seen) Outgrown() (hours []time.Time) {
	if s.counts != nil {
		for _, hour := range slices.Sorted(maps.Keys(s.counts.outgrown)) {
			hours = append(hours, hour.start())
		}
	}
	return hours
}

// ReceiptsIssued forgets the count of each receipt's hour, unless a later event can still add to it.
func (s *Seen) ReceiptsIssued(receipts []record.Receipt) {
	for _, r := range receipts {
		hour := hourOf(r.Hour)
		if delete(s.counts.outgrown, hour); r.Amendable {
			s.counts.byHour[hour] += 0 // an hour with no event can get one too
		} else {
			s.counts.forget(hour)
		}
	}
}

// count takes ids that are about to be remembered.
func (s *Seen) count(ids []ID, now time.Time, retention plan.Retention) {
	if retention.CountFrom.IsZero() {
		s.counts = nil
		return
	}
	if s.counts == nil {
		// An hour that may have had events before now can never be counted whole.
		wholeFrom := max(hourOf(s.DeliveredBefore().Add(-time.Second)), 0) + 1
		s.counts = &counts{wholeFrom: wholeFrom, byHour: map[hourNumber]int{}, outgrown: map[hourNumber]bool{}}
	}
	c, awaited := s.counts, hourOf(retention.CountFrom)
	for hour := range c.byHour {
		stale := hour.start().Before(s.horizon) || hour < awaited && now.Sub(hour.start()) > amendWithin
		if stale && retention.MayDuplicate && !c.outgrown[hour] {
			c.forget(hour)
		}
	}
	latest, implausible := dateOf(now.Add(maxAhead)), dateOf(now.Add(24*time.Hour))
	for _, id := range ids {
		hour := hourNumber(id.date / 3600)
		switch _, kept := c.byHour[hour]; {
		case id.date == 0, id.date > implausible:
		case id.date > latest: // its id is not kept for the audit, so history has to count it
			c.wholeFrom = max(c.wholeFrom, hour+1)
		case hour >= awaited:
			c.byHour[hour]++
		case kept && !hour.start().Before(s.horizon):
			c.byHour[hour]++
			c.outgrown[hour] = true
		default:
			c.wholeFrom = max(c.wholeFrom, hour+1)
		}
	}
}

func (c *counts) forget(hour hourNumber) {
	delete(c.byHour, hour)
	c.wholeFrom = max(c.wholeFrom, hour+1)
}

// countsValue is compact, since each page writes it: Hours has, in turn, the distance to the next hour and its count.
type countsValue struct {
	WholeFrom hourNumber   `json:"whole_from"`
	Hours     []int64      `json:"hours,omitempty"`
	Outgrown  []hourNumber `json:"outgrown,omitempty"`
}

func (c *counts) MarshalJSON() ([]byte, error) {
	value := countsValue{WholeFrom: c.wholeFrom, Outgrown: slices.Sorted(maps.Keys(c.outgrown))}
	var previous hourNumber
	for _, hour := range slices.Sorted(maps.Keys(c.byHour)) {
		value.Hours, previous = append(value.Hours, int64(hour-previous), int64(c.byHour[hour])), hour
	}
	return json.Marshal(value)
}

func (c *counts) UnmarshalJSON(data []byte) error {
	var value countsValue
	if err := decodeStrictly(data, &value); err != nil {
		return err
	}
	if len(value.Hours)%2 != 0 || slices.ContainsFunc(value.Hours, func(n int64) bool { return n < 0 || n >= 1<<31 }) {
		return errors.New("not pairs of an hour and a count")
	}
	*c = counts{wholeFrom: value.WholeFrom, byHour: map[hourNumber]int{}, outgrown: map[hourNumber]bool{}}
	var hour hourNumber
	for pair := range slices.Chunk(value.Hours, 2) {
		hour += hourNumber(pair[0])
		c.byHour[hour] = int(pair[1])
	}
	for _, hour := range value.Outgrown {
		if _, counted := c.byHour[hour]; !counted {
			return errors.New("an outgrown hour has no count")
		}
		c.outgrown[hour] = true
	}
	return nil
}
