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

// amendWithin is the age up to which an hour's event count is kept after its receipt was issued. If the live stream delivers a
// late event of that hour meanwhile, the hour gets a new receipt.
const amendWithin = 14 * 24 * time.Hour

// hourNumber counts hours from the Unix epoch.
type hourNumber int64

func hourOf(t time.Time) hourNumber { return hourNumber(t.Unix() / 3600) }

func (h hourNumber) start() time.Time { return time.Unix(int64(h)*3600, 0).UTC() }

// counts holds how many distinct events were delivered for each hour, which is the number that the hour's receipt reports. It is
// stored in the same value as the stream position, so a page that is read again after a crash is not counted twice.
type counts struct {
	// wholeFrom is the first hour from which every delivered event has been counted. The count of an earlier hour may be too low.
	wholeFrom hourNumber
	byHour    map[hourNumber]int
	// outgrown holds the hours for which more events were delivered after their receipt was issued, so that they need a new
	// receipt.
	outgrown map[hourNumber]bool
}

// Count returns how many distinct events were delivered for an hour, and whether the count is sure to include all of them. For an
// hour whose ids are partly forgotten, the count may include duplicates, if the stream sends any.
func (s *Seen) Count(hour time.Time) (events int, all bool) {
	if s.counts == nil {
		return 0, false
	}
	return s.counts.byHour[hourOf(hour)], hourOf(hour) >= s.counts.wholeFrom
}

// Outgrown lists, oldest first, the hours that need a new receipt because more of their events were delivered after the last one.
func (s *Seen) Outgrown() (hours []time.Time) {
	if s.counts != nil {
		for _, hour := range slices.Sorted(maps.Keys(s.counts.outgrown)) {
			hours = append(hours, hour.start())
		}
	}
	return hours
}

// ReceiptsIssued records that receipts were delivered. It forgets the event count of each receipt's hour, unless the receipt is
// amendable, which means that a late event can still raise the count.
func (s *Seen) ReceiptsIssued(receipts []record.Receipt) {
	for _, r := range receipts {
		hour := hourOf(r.Hour)
		if delete(s.counts.outgrown, hour); r.Amendable {
			// Create the entry even for an hour with no events, since a late event can arrive for that hour too.
			s.counts.byHour[hour] += 0
		} else {
			s.counts.forget(hour)
		}
	}
}

// count adds newly delivered events to the counts of their hours, and forgets counts that are too old to amend. Call it before
// the ids are added to the remembered ids.
func (s *Seen) count(ids []ID, now time.Time, retention plan.Retention) {
	if retention.CountFrom.IsZero() {
		s.counts = nil
		return
	}
	if s.counts == nil {
		// Counting starts now. Events that were delivered earlier were not counted, so only the hours after the newest of those
		// events can have a complete count.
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
			// The event is dated too far ahead for its id to be kept until the audit. Mark the count of its hour as incomplete,
			// so that the receipt also uses the number from Box's history.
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

// countsValue is the stored JSON of the hourly event counts. It is compact because it is written after every page: Hours is a
// flat list of pairs, each the distance from the previous hour and then the count.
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
