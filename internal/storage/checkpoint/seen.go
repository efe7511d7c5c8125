package checkpoint

import (
	"crypto/sha256"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

const (
	// MaxIDs is the highest allowed value of `dedupe_max_ids`, the number of event ids that are remembered to detect duplicates.
	MaxIDs = 100_000_000

	// maxAhead is how far in the future an event's timestamp may be before it is treated as missing. The receiver keeps an event's
	// id until the event's hour is over and has been checked for missed events. Ids are forgotten in order of delivery, so without
	// this limit one event dated next year would keep every later id in memory for a year.
	maxAhead = time.Hour

	// hashBytes is the length of an event id's hash. With a million ids remembered, about one new event in 10^18 has the same
	// hash as one of them, and would be dropped as a duplicate.
	hashBytes = 10
	// fullSegment is the most event ids that are stored under one storage key. 200 ids take about 2 KB, so two such values fit in a
	// 4 KB page of file_storage's database with little waste. That keeps the database file, which is mapped into memory, small.
	fullSegment = 200
)

// Hash stands for an event id: the first 80 bits of its SHA-256.
type Hash [hashBytes]byte

// HashOf returns the hash of an event's id. It reports false if the event has no usable id, and so cannot be deduplicated.
func HashOf(e *event.Event) (Hash, bool) {
	// Treat an event id that had invalid UTF-8 as no id. Parsing replaces the invalid bytes, so two different ids could look the
	// same, and one event would be dropped as a duplicate.
	if e.ID == "" || strings.Contains(e.ID, string(utf8.RuneError)) {
		return Hash{}, false
	}
	// Copy the event id into a buffer on the stack, so that hashing an id of the usual length allocates no memory.
	var buffer [64]byte
	sum := sha256.Sum256(append(buffer[:0], e.ID...))
	return Hash(sum[:hashBytes]), true
}

// ID is what the receiver remembers of a delivered event in order to drop its duplicates: the hash of the event's id, and the
// event's timestamp (created_at).
type ID struct {
	hash Hash
	// date is the event's timestamp (created_at) in Unix seconds, or zero if that is missing or implausible.
	date uint32
}

// Seen remembers the ids of the most recently delivered events, to detect duplicates. It forgets the oldest ids to bound memory,
// and tracks the event timestamp (the dedupe horizon) from which every delivered event's id is still remembered.
type Seen struct {
	limit int
	// maxOverdue bounds memory when the hourly check for missed events falls behind. That check needs the ids of an hour's
	// delivered events, so they are normally kept until it has run. Once more than maxOverdue ids are in memory, the ids of hours
	// whose check is over two hours late are forgotten anyway.
	maxOverdue int
	ids        queue
	horizon    time.Time
	inPage     map[Hash]struct{}
	// counts holds the number of delivered events per hour, which the receiver sends to the backend so that users can check for
	// missing events. It is nil if no such counts are sent.
	counts *counts
}

// NewSeen returns an empty Seen that remembers at least limit event ids. With a limit of zero it finds no duplicates.
func NewSeen(limit int) *Seen {
	return &Seen{limit: limit, maxOverdue: 2_000_000, inPage: map[Hash]struct{}{}}
}

// DedupeHorizon returns how far back duplicates can be detected: every delivered event with this timestamp or a later one still has
// its id in memory. It is the zero time until an id has been forgotten.
func (s *Seen) DedupeHorizon() time.Time { return s.horizon }

// DeliveredBefore returns a time that is later than the timestamp (created_at) of every event delivered so far. Events with a
// missing or far-future timestamp are ignored.
func (s *Seen) DeliveredBefore() time.Time {
	ceiling := dateOf(s.horizon)
	for _, segment := range s.ids.segments {
		ceiling = max(ceiling, segment.newest+1)
	}
	return time.Unix(int64(ceiling), 0).UTC()
}

// Has reports whether the hash is among the remembered ids of delivered events.
func (s *Seen) Has(hash Hash) bool { return s.ids.has(hash) }

// Remember records the ids of events that have just been delivered, and adds each event to the total for its hour. It then forgets
// the oldest ids beyond the size limit, but keeps any that the retention argument marks as still needed to check for missed events.
// now is the time on Box's clock.
func (s *Seen) Remember(ids []ID, now time.Time, retention plan.Retention) {
	latest := dateOf(now.Add(maxAhead))
	s.count(ids, now, retention)
	// Choose how many event ids go into one block. Old ids are forgotten only in whole blocks, so the limit `dedupe_max_ids` can be
	// exceeded by up to one block. A block of about a sixteenth of all ids keeps that excess small.
	segmentSize := min(fullSegment, 1+max(s.limit, s.ids.length)/16)
	for _, id := range ids {
		if id.date > latest {
			id.date = 0
		}
		s.ids.push(id, segmentSize)
	}
	if s.limit == 0 {
		retention = plan.Retention{}
	}
	for len(s.ids.segments) > 0 && s.mayForget(s.ids.segments[0], retention) {
		if newest := s.ids.segments[0].newest; newest != 0 && newest >= dateOf(s.horizon) {
			s.horizon = time.Unix(int64(newest)+1, 0).UTC()
		}
		s.ids.dropOldestSegment()
	}
}

func (s *Seen) mayForget(oldest segment, retention plan.Retention) bool {
	switch {
	case retention.All, s.ids.length-len(oldest.hashes) < s.limit:
		return false
	case retention.From.IsZero(), oldest.newest < dateOf(retention.From):
		return true
	default:
		return oldest.newest < dateOf(retention.Overdue) && s.ids.length > s.maxOverdue
	}
}

func dateOf(t time.Time) uint32 {
	if seconds := t.Unix(); seconds > 0 && seconds < 1<<32 {
		return uint32(seconds)
	}
	return 0
}
