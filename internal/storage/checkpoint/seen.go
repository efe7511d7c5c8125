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
	// MaxIDs is the most ids that can be remembered.
	MaxIDs = 100_000_000

	// maxAhead lets an event that is dated a little ahead be kept for the audit of its hour. A later date is not believed.
	maxAhead = time.Hour

	// With a million ids known, about one new event in 10^18 has the hash of one of them.
	hashBytes = 10
	// fullSegment is as many ids as let two segments share a page of file_storage, all of which counts as memory.
	fullSegment = 200
)

// Hash stands for an event id: the first 80 bits of its SHA-256.
type Hash [hashBytes]byte

// HashOf reports false for an event that cannot be told from another.
func HashOf(e *event.Event) (Hash, bool) {
	// Two ids that differ only in invalid bytes read the same, so they count as no id.
	if e.ID == "" || strings.Contains(e.ID, string(utf8.RuneError)) {
		return Hash{}, false
	}
	var buffer [64]byte // keeps ids of the usual length off the heap
	sum := sha256.Sum256(append(buffer[:0], e.ID...))
	return Hash(sum[:hashBytes]), true
}

// ID is what Remember needs of an event.
type ID struct {
	hash Hash
	// date is in Unix seconds, and zero if there is none to believe.
	date uint32
}

// Seen remembers the newest delivered ids. Its invariant: every delivered
// event with an id and a date at or after the floor is among them.
type Seen struct {
	limit int
	// maxOverdue is how many ids are kept for an audit that is stuck. Forgetting any costs their hours the comparison.
	maxOverdue int
	ids        queue
	horizon    time.Time
	inPage     map[Hash]struct{}
	// counts is nil while no receipts are given.
	counts *counts
}

func newSeen(limit int) *Seen {
	return &Seen{limit: limit, maxOverdue: 2_000_000, inPage: map[Hash]struct{}{}}
}

// DedupeHorizon is zero until an id has been forgotten.
func (s *Seen) DedupeHorizon() time.Time { return s.horizon }

// DeliveredBefore is later than the date of every delivered event.
func (s *Seen) DeliveredBefore() time.Time {
	ceiling := dateOf(s.horizon)
	for _, segment := range s.ids.segments {
		ceiling = max(ceiling, segment.newest+1)
	}
	return time.Unix(int64(ceiling), 0).UTC()
}

// Has reports whether an id is known to be delivered.
func (s *Seen) Has(hash Hash) bool { return s.ids.has(hash) }

// Remember adds and counts ids that were delivered by Box's time now, and forgets the oldest of those that need not be kept.
func (s *Seen) Remember(ids []ID, now time.Time, retention plan.Retention) {
	latest := dateOf(now.Add(maxAhead))
	s.count(ids, now, retention)
	// Segments are forgotten whole, so a few ids get short ones.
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
