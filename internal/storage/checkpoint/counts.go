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

// amendWithin is how long after an hour its receipt (a record of the hour's event count) can still be corrected for late events.
// After that the hour's counter is dropped, so that the checkpoint does not grow without limit.
const amendWithin = 14 * 24 * time.Hour

// hourNumber counts hours from the Unix epoch.
type hourNumber int64

func hourOf(t time.Time) hourNumber { return hourNumber(t.Unix() / 3600) }

func (h hourNumber) start() time.Time { return time.Unix(int64(h)*3600, 0).UTC() }

// counts holds how many distinct events were delivered for each hour, so that the receiver can tell the backend how many events to
// expect. The counts are stored in the same write as the stream position, so a page that is read again after a crash is not
// counted twice.
type counts struct {
	// wholeFrom is the first hour from which every delivered event has been counted. The count of an earlier hour may be too low.
	wholeFrom hourNumber
	byHour    map[hourNumber]int
	// outgrown holds the hours that got late events after their event count had been sent to the backend. Each of these hours
	// needs a corrected count sent.
	outgrown map[hourNumber]bool
}

// Count returns how many events were delivered for an hour. all is false if some may have gone uncounted, for example because
// counting began partway through the hour. A duplicate is counted again only if its id had been forgotten.
func (s *Seen) Count(hour time.Time) (events int, all bool) {
	if s.counts == nil {
		return 0, false
	}
	return s.counts.byHour[hourOf(hour)], hourOf(hour) >= s.counts.wholeFrom
}

// Outgrown lists, oldest first, the hours that got late events after their event count had been sent to the backend, and that
// therefore need a corrected count sent.
func (s *Seen) Outgrown() (hours []time.Time) {
	if s.counts != nil {
		for _, hour := range slices.Sorted(maps.Keys(s.counts.outgrown)) {
			hours = append(hours, hour.start())
		}
	}
	return hours
}

// ReceiptsIssued is called after receipts (records of an hour's event count) have been delivered, and frees the event counters of
// their hours. A counter is kept if its receipt is Amendable, which means that a late event must lead to a corrected receipt.
func (s *Seen) ReceiptsIssued(receipts []record.Receipt) {
	for _, r := range receipts {
		hour := hourOf(r.Hour)
		if delete(s.counts.outgrown, hour); r.Amendable {
			// Keep a counter even for an hour that had no events, so that a late event for that hour can still lead to a corrected
			// count.
			s.counts.byHour[hour] += 0
		} else {
			s.counts.forget(hour)
		}
	}
}

// count adds newly delivered events to the per-hour event counts, and drops old counts that are no longer needed. Call it before
// adding ids to the set of delivered ids: when counting starts, any event already in that set is taken to be uncounted.
func (s *Seen) count(ids []ID, now time.Time, retention plan.Retention) {
	if retention.CountFrom.IsZero() {
		s.counts = nil
		return
	}
	if s.counts == nil {
		// Here the counting of events per hour has just been turned on. Events delivered earlier were not counted, so only the
		// hours after the newest of those events can get a complete count.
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
		case id.date > latest:
			// Here the event is dated more than an hour in the future, so it is not counted. Its hour's count will thus be too
			// low. Record that by treating only the counts of later hours as complete.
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

// countsValue is the stored JSON of the per-hour event counts, kept compact because it is written after every page. Hours holds
// pairs of an hour, as a difference from the hour before, and a count: [490000, 7, 2, 5] means 7 events in Unix hour 490000 and 5
// in hour 490002.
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
