package checkpoint

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"
	"golang.org/x/sync/errgroup"

	"github.com/boxreceiver/boxreceiver/internal/dates"
)

// Delivered event ids are stored in numbered segments, one per storage key. A page appends to the newest segments and may delete
// the oldest, so the cost of a checkpoint does not depend on how many ids are remembered.

const (
	seenPrefix = "seen/"
	// parallelGets is how many segments of event ids are read from storage at once. One at a time, a million ids would take ten
	// seconds to load at 2 ms a call. A Batch would be no faster, since the Redis extension gets its keys one by one.
	parallelGets = 16
)

// HoldsIDs reports whether a storage key holds a segment of delivered event ids, of the live stream or of a job.
func HoldsIDs(key string) bool { return strings.Contains(key, seenPrefix) }

// A stored segment of event ids is the newest event's date, followed by the hashes of the ids. Format version 1 had longer
// hashes, and no date.
const (
	dateBytes           = 4
	hashBytesOfVersion1 = 16
)

// seenValue is the part of a stored checkpoint that says which segments (storage keys) of event ids belong to the checkpoint.
type seenValue struct {
	// The stored segments of event ids are numbered from First up to, but not including, Next.
	First int `json:"first"`
	Next  int `json:"next"`
	// FirstDated is the number of the first segment that has a date. Earlier segments have the layout of format version 1.
	FirstDated int       `json:"first_dated,omitempty"`
	Horizon    time.Time `json:"floor,omitzero"`
	// Sum is a checksum of all the stored event ids, which reveals a missing or wrong segment. Format versions 1 and 2 have none.
	Sum uint32 `json:"sum,omitempty"`
	// Last is the number of ids in the last segment. If storage has more, they are from a batch that was interrupted before it
	// wrote the state, and are ignored.
	Last int `json:"last,omitempty"`
}

func (v seenValue) validate() error {
	if v.First < 0 || v.Next < v.First || v.Next > math.MaxInt/2 || v.Next-v.First > 2*MaxIDs/fullSegment || v.FirstDated > v.Next || v.Last < 0 {
		return errors.New("impossible range of seen ids")
	}
	return nil
}

// changes returns the sets and deletes that bring the stored segments of event ids up to date, and a description of the segments
// that storage will then have.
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

// loadSeen loads the delivered event ids and the hourly counts. If the ids do not match the checkpoint's checksum, it keeps
// neither and reports false: another collector may have written the ids, for events that it never delivered. The dedupe horizon
// then moves past newest, the date of the newest event that can have been delivered.
func (s *Store) loadSeen(ctx context.Context, stored stateValue, newest time.Time) (intact bool, err error) {
	q, named := &s.ids, stored.Seen
	if q.segments, err = s.getSegments(ctx, named); err != nil {
		return false, err
	}
	q.first, s.horizon, s.saved = named.First, named.Horizon, named
	if len(q.segments) > 0 {
		last := &q.segments[len(q.segments)-1]
		// Ignore ids that an interrupted write added to the last segment. Format versions 1 to 3 do not record its length.
		if named.Last > 0 {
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
		// Start a new segment, so that new ids are not appended to a segment in the layout of format version 1.
		q.segments = append(q.segments, segment{})
	}
	q.rebuild()
	if stored.Counts != nil {
		err = json.Unmarshal(stored.Counts, &s.counts)
	}
	return true, err
}

// getSegments loads the stored blocks of event ids, and takes a missing block as empty. It loads many blocks at once. If that
// fails, as when the database limits the number of connections, it loads the blocks one at a time.
func (s *Store) getSegments(ctx context.Context, ref seenValue) ([]segment, error) {
	segments := make([]segment, ref.Next-ref.First)
	load := func(atOnce int) error {
		var gets errgroup.Group
		var failed atomic.Bool
		gets.SetLimit(atOnce)
		for n := ref.First; n < ref.Next && !failed.Load(); n++ {
			gets.Go(func() (err error) {
				if segments[n-ref.First], err = s.getSegment(ctx, n, n >= ref.FirstDated); err != nil {
					failed.Store(true)
				}
				return err
			})
		}
		return gets.Wait()
	}
	if load(parallelGets) == nil {
		return segments, nil
	}
	return segments, load(1)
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
