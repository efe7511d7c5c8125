package boxtest

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"time"
)

const (
	enterpriseRetention = 14 * Day
	userRetention       = 21 * Day
	historyRetention    = 365 * Day
)

// Event is something that happened in the tenant.
type Event struct {
	ID string
	// Type is LOGIN if empty.
	Type string
	// At is when it happened, whatever date Raw shows.
	At time.Time
	// Late is how much later Box publishes it.
	Late time.Duration
	// OffLive keeps it off the live stream, so that only history has it.
	OffLive bool
	// User puts it in that user's stream and not in the enterprise's.
	User string
	// Raw is the JSON to serve. If empty, a minimal event is made.
	Raw string
}

// Series returns n events, the first at start and the rest step apart, with ids prefix-0, prefix-1 and so on.
func Series(prefix string, n int, start time.Time, step time.Duration) []Event {
	events := make([]Event, n)
	for i := range events {
		events[i] = Event{ID: fmt.Sprintf("%s-%d", prefix, i), At: start.Add(time.Duration(i) * step)}
	}
	return events
}

// Dated returns the event with a date of its own in its JSON, which need not be true or readable.
func (e Event) Dated(createdAt string) Event {
	e.Raw = fmt.Sprintf(`{"type":"event","event_id":%q,"event_type":%q,"created_at":%q}`, e.ID, cmp.Or(e.Type, "LOGIN"), createdAt)
	return e
}

func (e Event) published() time.Time { return e.At.Add(e.Late) }

var pacific = time.FixedZone("", -8*60*60)

// entry is an event at a place in a stream. A position is the key of the last entry passed.
type entry struct {
	key int64
	*Event
}

// feed is a live stream. A key is the microsecond of publication, so a position shows its own age.
type feed struct {
	entries   []entry
	retention time.Duration
	// head is the furthest position given out. Nothing is ever published behind it.
	head int64
}

// Add publishes events, each at its time. Times may lie in the past or the future.
func (b *Box) Add(events ...Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, e := range events {
		e.Type = cmp.Or(e.Type, "LOGIN")
		if e.Raw == "" {
			e = e.Dated(e.At.In(pacific).Format(time.RFC3339))
		}
		if f := b.feed(e.User); !e.OffLive {
			f.entries = append(f.entries, entry{key: max(e.published().UnixMicro(), f.head+1), Event: &e})
		}
		if e.User == "" {
			b.history.add(&e, b.options)
		}
	}
	order(b.history.entries)
	for _, f := range b.feeds {
		order(f.entries)
	}
	close(b.news)
	b.news = make(chan struct{})
}

// order sorts entries and makes their keys unique.
func order(entries []entry) {
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.key, b.key) })
	for i := 1; i < len(entries); i++ {
		entries[i].key = max(entries[i].key, entries[i-1].key+1)
	}
}

func (b *Box) feed(user string) *feed {
	f, ok := b.feeds[user]
	if !ok {
		f = &feed{retention: userRetention}
		if user == "" {
			f.retention = enterpriseRetention
		}
		b.feeds[user] = f
	}
	return f
}

// after returns the entries with a key above position.
func after(entries []entry, position int64) []entry {
	return entries[sort.Search(len(entries), func(i int) bool { return entries[i].key > position }):]
}

func (f *feed) headAt(now time.Time) int64 {
	f.head = max(f.head, now.UnixMicro())
	return f.head
}

// read returns the events after q's position, and the next position or 0.
func (f *feed) read(q query, now time.Time, o Options) ([]*Event, int64) {
	if q.now {
		return nil, f.headAt(now)
	}
	oldest := now.Add(-f.retention).UnixMicro()
	expired := q.position != 0 && q.position < oldest
	switch {
	case expired && o.Expiry == ExpiryJumpsToHead:
		return nil, f.headAt(now)
	case expired && o.Expiry == ExpiryStaysPut:
		return nil, emptyPosition(q, o)
	}

	var page []*Event
	rest := after(f.entries, max(q.position, oldest))
	passed := after(f.entries[:len(f.entries)-len(rest)], oldest)
	for _, e := range passed[len(passed)-min(len(passed), o.Duplicates, q.limit-1):] {
		if q.wants(e.Event) {
			page = append(page, e.Event)
		}
	}
	var next int64
	for _, e := range rest {
		if len(page) == q.limit || e.key > max(f.head, now.UnixMicro()) {
			break
		}
		if q.wants(e.Event) {
			page, next = append(page, e.Event), e.key
		}
	}
	switch {
	case next == 0 && o.EmptyPage == EmptyPageMovesToHead:
		return nil, f.headAt(now)
	case next == 0:
		return nil, emptyPosition(q, o)
	}
	f.head = max(f.head, next)
	for i := 0; o.Reorder && i+1 < len(page); i += 2 {
		page[i], page[i+1] = page[i+1], page[i]
	}
	return page, next
}

func emptyPosition(q query, o Options) int64 {
	if o.EmptyPage == EmptyPageIsZero {
		return 0
	}
	return q.position
}
