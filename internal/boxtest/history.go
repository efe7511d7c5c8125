package boxtest

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// history is admin_logs. A key is the second of creation and a serial number within it.
type history struct {
	entries  []entry
	inSecond map[int64]int64
	stalls   []stall
}

const keysPerSecond = 1 << 20

type stall struct{ from, until time.Time }

// StallHistory hides the events that are published between from and until from history (admin_logs), until that period ends.
// History answers as ever meanwhile, and the live stream is not affected.
func (b *Box) StallHistory(from, until time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.history.stalls = append(b.history.stalls, stall{from, until})
}

func (h *history) holds(e *Event, now time.Time) bool {
	stored := e.published()
	return !stored.After(now) && !slices.ContainsFunc(h.stalls, func(s stall) bool {
		return !stored.Before(s.from) && now.After(s.from) && now.Before(s.until)
	})
}

func (h *history) add(e *Event, o Options) {
	if o.HistoryIDs != "" || o.HistoryDates != 0 || o.HistoryLag != 0 {
		e = e.asHistoryHasIt(o)
	}
	if h.inSecond == nil {
		h.inSecond = map[int64]int64{}
	}
	second := e.At.Unix()
	h.inSecond[second]++
	h.entries = append(h.entries, entry{key: second*keysPerSecond + h.inSecond[second], Event: e})
}

var createdAt = regexp.MustCompile(`"created_at":\s*"([^"]*)"`)

func (e Event) asHistoryHasIt(o Options) *Event {
	e.Raw = strings.Replace(e.Raw, strconv.Quote(e.ID), strconv.Quote(e.ID+o.HistoryIDs), 1)
	e.Raw = createdAt.ReplaceAllStringFunc(e.Raw, func(field string) string {
		date, err := time.Parse(time.RFC3339, createdAt.FindStringSubmatch(field)[1])
		if err != nil {
			return field
		}
		return fmt.Sprintf(`"created_at":%q`, date.Add(o.HistoryDates).Format(time.RFC3339))
	})
	e.ID, e.At, e.Late = e.ID+o.HistoryIDs, e.At.Add(o.HistoryDates), e.Late+o.HistoryLag-o.HistoryDates
	return &e
}

func (h *history) read(q query, now time.Time, o Options) ([]*Event, int64) {
	first, last := now.Add(-historyRetention).Unix(), now.Unix()
	var margin int64
	if o.ExclusiveBounds {
		margin = 1
	}
	if !q.after.IsZero() {
		first = q.after.Unix() + margin
	}
	if !q.before.IsZero() {
		last = q.before.Unix() - margin
	}
	var page []*Event
	next := emptyPosition(q, o)
	for _, e := range after(h.entries, max(q.position, first*keysPerSecond)) {
		if len(page) == q.limit || e.At.Unix() > last {
			break
		}
		if q.wants(e.Event) && h.holds(e.Event, now) {
			page, next = append(page, e.Event), e.key
		}
	}
	return page, next
}
