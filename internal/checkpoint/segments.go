package checkpoint

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strconv"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"
)

// A page adds to the last segments and may delete the first, so its cost does not depend on how many there are.

// idBytes is a hash and a date. Version 1 had four more bytes of the hash in place of the date.
const idBytes = hashBytes + 4

// seenValue is the part of stateValue that describes the segments.
type seenValue struct {
	// The numbers of the segments are First up to, but not, Next.
	First int `json:"first"`
	Next  int `json:"next"`
	// Those before FirstDated are as version 1 wrote them.
	FirstDated int       `json:"first_dated,omitempty"`
	Floor      time.Time `json:"floor,omitzero"`
}

func (v seenValue) validate() error {
	if v.First < 0 || v.Next < v.First || v.Next > math.MaxInt/2 || v.Next-v.First > 2*MaxIDs/segmentIDs || v.FirstDated > v.Next {
		return errors.New("impossible range of seen ids")
	}
	return nil
}

// saved is what storage has of the seen ids.
type saved struct {
	seenValue
	// lastLength is the ids in its last segment.
	lastLength int
}

// changes lists the writes that bring storage up to date, and returns what it will then have.
func (s *Store) changes() (operations []*storage.Operation, then saved) {
	q := &s.ids
	then.seenValue = seenValue{First: q.first, Next: q.first + len(q.segments), FirstDated: s.saved.FirstDated, Floor: s.floor}
	for n := max(q.first, s.saved.Next-1); n < then.Next; n++ {
		segment := q.segments[n-q.first]
		if then.lastLength = len(segment); n == s.saved.Next-1 && len(segment) == s.saved.lastLength {
			continue
		}
		value := make([]byte, 0, len(segment)*idBytes)
		for _, id := range segment {
			value = binary.BigEndian.AppendUint32(append(value, id.hash[:]...), id.date)
		}
		operations = append(operations, storage.SetOperation(segmentKey(n), value))
	}
	for n := s.saved.First; n < min(q.first, s.saved.Next); n++ {
		operations = append(operations, storage.DeleteOperation(segmentKey(n)))
	}
	return operations, then
}

// loadSeen takes a missing segment as empty: it was part of a write that half failed.
func (s *Store) loadSeen(ctx context.Context, stored seenValue) error {
	q := &s.ids
	q.first, s.floor, s.saved.seenValue = stored.First, stored.Floor, stored
	for n := stored.First; n < stored.Next; n++ {
		value, err := get(ctx, s.client, segmentKey(n))
		if err != nil {
			return err
		}
		if len(value)%idBytes != 0 || len(value) > segmentIDs*idBytes {
			return unreadable(segmentKey(n), errors.New("not a list of up to 256 ids"))
		}
		segment := make([]ID, 0, len(value)/idBytes)
		for bytes := range slices.Chunk(value, idBytes) {
			id := ID{hash: Hash(bytes)}
			if n >= stored.FirstDated {
				id.date = binary.BigEndian.Uint32(bytes[hashBytes:])
			}
			segment = append(segment, id)
		}
		q.segments, q.length, s.saved.lastLength = append(q.segments, segment), q.length+len(segment), len(segment)
	}
	if stored.FirstDated == stored.Next {
		q.segments = append(q.segments, nil) // dated ids do not join a segment without dates
	}
	q.dropEmptySegments()
	q.rebuild()
	return nil
}

func segmentKey(n int) string { return "seen/" + strconv.Itoa(n) }
