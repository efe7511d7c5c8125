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

// The value of a segment is its date and then its hashes. Version 1 had longer hashes, and no date.
const (
	dateBytes           = 4
	hashBytesOfVersion1 = 16
)

// seenValue is the part of stateValue that describes the segments.
type seenValue struct {
	// The numbers of the segments are First up to, but not, Next.
	First int `json:"first"`
	Next  int `json:"next"`
	// Those before FirstDated are as version 1 wrote them.
	FirstDated int       `json:"first_dated,omitempty"`
	Floor      time.Time `json:"floor,omitzero"`
	// Sum is that of the ids, by which a write that was half applied shows. Versions 1 and 2 have none.
	Sum uint32 `json:"sum,omitempty"`
}

func (v seenValue) validate() error {
	if v.First < 0 || v.Next < v.First || v.Next > math.MaxInt/2 || v.Next-v.First > 2*MaxIDs/fullSegment || v.FirstDated > v.Next {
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
	then.seenValue = seenValue{First: q.first, Next: q.first + len(q.segments), FirstDated: s.saved.FirstDated, Floor: s.floor, Sum: q.sum}
	for n := max(q.first, s.saved.Next-1); n < then.Next; n++ {
		changed := q.segments[n-q.first]
		if then.lastLength = len(changed.hashes); n != s.saved.Next-1 || then.lastLength != s.saved.lastLength {
			operations = append(operations, storage.SetOperation(s.segmentKey(n), changed.encode()))
		}
	}
	for n := s.saved.First; n < min(q.first, s.saved.Next); n++ {
		operations = append(operations, storage.DeleteOperation(s.segmentKey(n)))
	}
	return operations, then
}

// loadSeen takes a missing segment as empty: it was part of a write that half failed.
func (s *Store) loadSeen(ctx context.Context, stored seenValue) error {
	q := &s.ids
	q.first, s.floor, s.saved.seenValue = stored.First, stored.Floor, stored
	for n := stored.First; n < stored.Next; n++ {
		value, err := get(ctx, s.client, s.segmentKey(n))
		if err != nil {
			return err
		}
		loaded, err := decodeSegment(value, n >= stored.FirstDated)
		if err != nil {
			return unreadable(s.segmentKey(n), err)
		}
		q.segments, q.length, s.saved.lastLength = append(q.segments, loaded), q.length+len(loaded.hashes), len(loaded.hashes)
		q.sum += loaded.sum()
	}
	if stored.FirstDated == stored.Next {
		q.segments = append(q.segments, segment{}) // new ids do not join a segment of version 1
	}
	q.rebuild()
	return nil
}

func (s segment) encode() []byte {
	value := binary.BigEndian.AppendUint32(make([]byte, 0, dateBytes+len(s.hashes)*hashBytes), s.newest)
	for _, hash := range s.hashes {
		value = append(value, hash[:]...)
	}
	return value
}

func decodeSegment(value []byte, dated bool) (s segment, err error) {
	size := hashBytesOfVersion1
	if dated && len(value) >= dateBytes {
		s.newest, value, size = binary.BigEndian.Uint32(value), value[dateBytes:], hashBytes
	}
	if len(value)%size != 0 || len(value) > maxSegment*size {
		return s, errors.New("not a list of up to 256 ids")
	}
	s.hashes = make([]Hash, 0, len(value)/size)
	for hash := range slices.Chunk(value, size) {
		s.hashes = append(s.hashes, Hash(hash))
	}
	return s, nil
}

func (s *Store) segmentKey(n int) string { return s.prefix + "seen/" + strconv.Itoa(n) }
