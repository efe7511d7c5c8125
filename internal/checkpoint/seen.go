package checkpoint

import (
	"context"
	"crypto/sha256"
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

const (
	// MaxIDs is the most ids that can be remembered.
	MaxIDs = 100_000_000

	hashBytes  = 16
	segmentIDs = 256
)

// Hash stands for an event id: the first 128 bits of its SHA-256.
type Hash [hashBytes]byte

// Seen remembers the newest delivered ids.
//
// They are stored in numbered segments, oldest first. A page adds to the last
// ones and may delete the first, so its cost does not depend on how many there are.
type Seen struct {
	limit int
	set   map[Hash]struct{}
	// deleted counts the deletions from set since it was last refilled.
	deleted int

	segments [][]Hash
	// first is the number of segments[0], and count the ids in all of them.
	first, count int
	// Storage has segments from savedFirst on, and lacks the changes from unsaved on.
	savedFirst, unsaved int

	inPage map[Hash]struct{}
}

// segmentRange is the numbers of the stored segments: First up to, but not, Next.
type segmentRange struct {
	First int `json:"first"`
	Next  int `json:"next"`
}

func (r segmentRange) validate() error {
	if r.First < 0 || r.Next < r.First || r.Next-r.First > 2*MaxIDs/segmentIDs {
		return errors.New("impossible range of seen ids")
	}
	return nil
}

func newSeen(limit int) *Seen {
	return &Seen{limit: limit, set: map[Hash]struct{}{}, inPage: map[Hash]struct{}{}}
}

// DropRepeats removes, in place, events that were delivered or that come twice.
// It remembers nothing: pass the hashes to Remember once the rest is delivered.
func (s *Seen) DropRepeats(events []event.Event) ([]event.Event, []Hash) {
	if s.limit == 0 {
		return events, nil
	}
	clear(s.inPage)
	hashes := make([]Hash, 0, len(events))
	events = slices.DeleteFunc(events, func(e event.Event) bool {
		// Two ids that differ only in invalid bytes read the same, so they count as no id.
		if e.ID == "" || strings.ContainsRune(e.ID, utf8.RuneError) {
			return false
		}
		hash := hashOf(e.ID)
		_, delivered := s.set[hash]
		if _, twice := s.inPage[hash]; delivered || twice {
			return true
		}
		s.inPage[hash] = struct{}{}
		hashes = append(hashes, hash)
		return false
	})
	return events, hashes
}

func hashOf(id string) Hash {
	var buffer [64]byte // keeps ids of the usual length off the heap
	sum := sha256.Sum256(append(buffer[:0], id...))
	return Hash(sum[:hashBytes])
}

// Remember adds delivered ids, and unless keepAll is set forgets the oldest beyond the limit.
func (s *Seen) Remember(hashes []Hash, keepAll bool) {
	for _, hash := range hashes {
		if len(s.segments) == 0 || len(s.segments[len(s.segments)-1]) >= segmentIDs {
			s.segments = append(s.segments, make([]Hash, 0, segmentIDs))
		}
		last := len(s.segments) - 1
		s.segments[last] = append(s.segments[last], hash)
		s.unsaved = min(s.unsaved, s.first+last)
		s.set[hash] = struct{}{}
	}
	s.count += len(hashes)
	for !keepAll && s.count > s.limit {
		oldest := s.segments[0]
		n := min(len(oldest), s.count-s.limit)
		for _, hash := range oldest[:n] {
			delete(s.set, hash)
		}
		s.segments[0], s.count, s.deleted = oldest[n:], s.count-n, s.deleted+n
		if n == len(oldest) {
			s.segments[0] = nil
			s.segments, s.first = s.segments[1:], s.first+1
		}
	}
	if s.deleted > s.limit {
		s.refill()
	}
}

// refill sweeps out the marks that deletions leave in a Go map, which make it grow though its length does not.
func (s *Seen) refill() {
	clear(s.set)
	for _, segment := range s.segments {
		for _, hash := range segment {
			s.set[hash] = struct{}{}
		}
	}
	s.deleted = 0
}

func (s *Seen) bounds() segmentRange {
	return segmentRange{First: s.first, Next: s.first + len(s.segments)}
}

func (s *Seen) changes() []*storage.Operation {
	var operations []*storage.Operation
	for n := max(s.unsaved, s.first); n < s.bounds().Next; n++ {
		segment := s.segments[n-s.first]
		value := make([]byte, 0, len(segment)*hashBytes)
		for _, hash := range segment {
			value = append(value, hash[:]...)
		}
		operations = append(operations, storage.SetOperation(segmentKey(n), value))
	}
	for n := s.savedFirst; n < s.first; n++ {
		operations = append(operations, storage.DeleteOperation(segmentKey(n)))
	}
	return operations
}

func (s *Seen) markSaved() {
	s.savedFirst, s.unsaved = s.first, s.bounds().Next
}

// load takes a missing segment as empty: it was part of a write that half failed.
func (s *Seen) load(ctx context.Context, client storage.Client, stored segmentRange) error {
	s.first = stored.First
	for n := stored.First; n < stored.Next; n++ {
		value, err := get(ctx, client, segmentKey(n))
		if err != nil {
			return err
		}
		if len(value)%hashBytes != 0 {
			return unreadable(segmentKey(n), errors.New("not a list of 16-byte hashes"))
		}
		segment := make([]Hash, 0, len(value)/hashBytes)
		for hash := range slices.Chunk(value, hashBytes) {
			segment = append(segment, Hash(hash))
			s.set[Hash(hash)] = struct{}{}
		}
		s.segments, s.count = append(s.segments, segment), s.count+len(segment)
	}
	s.markSaved()
	return nil
}

func segmentKey(n int) string { return "seen/" + strconv.Itoa(n) }
