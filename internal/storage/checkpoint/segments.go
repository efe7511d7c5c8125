package checkpoint

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// A page adds to the last segments and may delete the first, so its cost does not depend on how many there are.

const (
	seenPrefix = "seen/"
	// parallelGets keeps a million ids, at 2 ms a call, from taking ten seconds. A Batch would not: Redis gets its keys one by one.
	parallelGets = 16
)

// HoldsIDs reports whether a key is a segment's.
func HoldsIDs(key string) bool { return strings.Contains(key, seenPrefix) }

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
	Horizon    time.Time `json:"floor,omitzero"`
	// Sum is that of the ids, by which a segment that is missing or wrong shows. Versions 1 and 2 have none.
	Sum uint32 `json:"sum,omitempty"`
	// Last is the number of ids in the last segment. Any more are from a write that never got as far as the state.
	Last int `json:"last,omitempty"`
}

func (v seenValue) validate() error {
	if v.First < 0 || v.Next < v.First || v.Next > math.MaxInt/2 || v.Next-v.First > 2*MaxIDs/fullSegment || v.FirstDated > v.Next || v.Last < 0 {
		return errors.New("impossible range of seen ids")
	}
	return nil
}

// changes lists the writes that bring storage up to date, and returns what it will then have.
func (s *Store) changes() (sets, deletes []*storage.Operation, then seenValue) {
	q := &s.ids
	then = seenValue{First: q.first, Next: q.first + len(q.segments), FirstDated: s.saved.FirstDated, Horizon: s.horizon, Sum: q.sum}
	for n := max(q.first, s.saved.Next-1); n < then.Next; n++ {
		changed := q.segments[n-q.first]
		if then.Last = len(changed.hashes); n != s.saved.Next-1 || then.Last != s.saved.Last {
			sets = append(sets, storage.SetOperation(s.segmentKey(n), changed.encode()))
		}
	}
	for n := s.saved.First; n < min(q.first, s.saved.Next); n++ {
		deletes = append(deletes, storage.DeleteOperation(s.segmentKey(n)))
	}
	return sets, deletes, then
}

// loadSeen loads the ids and counts, or reports false and keeps neither if the segments are not those that the state names.
// Another collector may have written them, for events that it never delivered. No event later than newest was delivered.
func (s *Store) loadSeen(ctx context.Context, stored stateValue, newest time.Time) (intact bool, err error) {
	q, named := &s.ids, stored.Seen
	if q.segments, err = s.getSegments(ctx, named); err != nil {
		return false, err
	}
	q.first, s.horizon, s.saved = named.First, named.Horizon, named
	if len(q.segments) > 0 {
		last := &q.segments[len(q.segments)-1]
		if named.Last > 0 { // versions 1 to 3 do not say
			last.hashes = last.hashes[:min(named.Last, len(last.hashes))]
		}
		s.saved.Last = len(last.hashes)
	}
	for _, loaded := range q.segments {
		q.length, q.sum = q.length+len(loaded.hashes), q.sum+loaded.sum()
	}
	if stored.Version >= 3 && q.sum != named.Sum {
		s.horizon = dates.Later(s.DeliveredBefore(), newest.Add(time.Second))
		*q = queue{first: named.Next}
		return false, nil
	}
	if named.FirstDated == named.Next && named.Next > 0 {
		q.segments = append(q.segments, segment{}) // new ids do not join a segment of version 1
	}
	q.rebuild()
	if stored.Counts != nil {
		err = json.Unmarshal(stored.Counts, &s.counts)
	}
	return true, err
}

// getSegments takes one that is missing as empty.
func (s *Store) getSegments(ctx context.Context, named seenValue) ([]segment, error) {
	segments, errs := make([]segment, named.Next-named.First), make([]error, parallelGets)
	var workers sync.WaitGroup
	for worker := range errs {
		workers.Go(func() {
			for n := named.First + worker; n < named.Next && errs[worker] == nil; n += parallelGets {
				segments[n-named.First], errs[worker] = s.getSegment(ctx, n, n >= named.FirstDated)
			}
		})
	}
	workers.Wait()
	return segments, cmp.Or(errs...)
}

func (s *Store) getSegment(ctx context.Context, n int, dated bool) (segment, error) {
	value, err := get(ctx, s.client, s.segmentKey(n))
	if err != nil {
		return segment{}, err
	}
	loaded, err := decodeSegment(value, dated)
	if err != nil {
		return segment{}, unreadable(s.segmentKey(n), err)
	}
	return loaded, nil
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

func (s *Store) segmentKey(n int) string { return s.prefix + seenPrefix + strconv.Itoa(n) }
