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

// The ids of delivered events are stored in numbered blocks (segments), one block per storage key. A checkpoint writes only the
// newest blocks and deletes the oldest, so its cost does not depend on how many ids are remembered.

const (
	seenPrefix = "seen/"
	// parallelGets is how many blocks of event ids are read from storage in parallel at start. A million ids are 5,000 blocks,
	// which would take ten seconds to load one by one at 2 ms a call.
	parallelGets = 16
)

// HoldsIDs reports whether a storage key holds a block of ids of delivered events, for the live stream or for a backfill or
// re-read.
func HoldsIDs(key string) bool { return strings.Contains(key, seenPrefix) }

// These constants give the byte layout of a stored block of event ids. A block starts with its newest event's timestamp, in
// dateBytes bytes, followed by the hash of each id. Blocks of the older format version 1 have no timestamp, and hashes of
// hashBytesOfVersion1 bytes.
const (
	dateBytes           = 4
	hashBytesOfVersion1 = 16
)

// seenValue is the part of a stored checkpoint that describes the ids of delivered events. The ids themselves are in numbered
// blocks under other storage keys, and seenValue says which blocks to load.
type seenValue struct {
	// First and Next give the range of storage keys that hold the ids of delivered events, in numbered blocks. With First 3 and
	// Next 5, the keys are "seen/3" and "seen/4".
	First int `json:"first"`
	Next  int `json:"next"`
	// FirstDated is the number of the first stored block of event ids that begins with the timestamp of its newest event. Blocks
	// with lower numbers were written in format version 1, which had no timestamp, and are decoded that way.
	FirstDated int       `json:"first_dated,omitempty"`
	Horizon    time.Time `json:"floor,omitzero"`
	// Sum is a checksum of all the stored event ids, which shows at load time whether a block of ids is missing or has been
	// overwritten. Format versions 1 and 2 have no sum.
	Sum uint32 `json:"sum,omitempty"`
	// Last is how many event ids the newest stored block held when this checkpoint was written. A crash can leave more ids in the
	// block, from a later checkpoint that was never completed. Those extra ids are ignored at load time.
	Last int `json:"last,omitempty"`
}

func (v seenValue) validate() error {
	if v.First < 0 || v.Next < v.First || v.Next > math.MaxInt/2 || v.Next-v.First > 2*MaxIDs/fullSegment || v.FirstDated > v.Next || v.Last < 0 {
		return errors.New("impossible range of seen ids")
	}
	return nil
}

// changes returns the storage operations that save the newly remembered event ids and delete the forgotten ones. Its third result
// says which blocks of ids storage holds afterwards, for the checkpoint to record.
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

// loadSeen loads the ids of delivered events and the number delivered in each hour. If the ids fail their checksum, it discards
// both and reports false, because a wrong id could make an undelivered event look like a duplicate. It then records that duplicates
// cannot be detected up to newest, the timestamp of the newest event read so far.
func (s *Store) loadSeen(ctx context.Context, stored stateValue, newest time.Time) (intact bool, err error) {
	q, named := &s.ids, stored.Seen
	if q.segments, err = s.getSegments(ctx, named); err != nil {
		return false, err
	}
	q.first, s.horizon, s.saved = named.First, named.Horizon, named
	if len(q.segments) > 0 {
		last := &q.segments[len(q.segments)-1]
		s.saved.Last = len(last.hashes)
		// Ignore any event ids that were stored after this checkpoint. Ids are written before their checkpoint, so a crash between
		// the two writes leaves extra ids at the end of the newest block. Count that block as unsaved, so that the next checkpoint
		// rewrites it: once a newer block follows, the extra ids would fail the checksum.
		if named.Last > 0 && named.Last < len(last.hashes) {
			last.hashes, s.saved.Last = last.hashes[:named.Last], 0
		}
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
		// Here the newest stored block of event ids was written by an older release, in another byte layout. Start a new block for
		// further ids, so that no block mixes two layouts.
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
