package checkpoint

import (
	"encoding/binary"
	"math/bits"
)

// maxSegment is the most event ids that one segment can hold, since a hash table slot has eight bits for the offset in a segment.
const maxSegment = 256

// segment is a run of event ids that are stored under one key, and are forgotten together.
type segment struct {
	// newest is the latest date among the segment's events, in Unix seconds.
	newest uint32
	hashes []Hash
}

// queue is a first-in, first-out set of event ids. An id takes about 19 bytes: 10 in a numbered segment, and the rest in a hash
// table that points into the segments. A Go map would take three times as much, which matters because the audit can keep the ids
// of a whole day.
type queue struct {
	segments []segment
	// first is the sequence number of the oldest segment still held. A segment's number is part of its storage key, and never
	// changes.
	first  int
	length int
	// sum is a checksum of all ids in the queue: the sum of the first four bytes of each hash, modulo 2^32.
	sum uint32

	// table is a hash table with linear probing that locates an id in the segments. The slot of a forgotten id stays occupied,
	// and counts in used, until the table is rebuilt.
	table []slot
	// tags holds, for each slot of the hash table, one byte of the id's hash, or zero if the slot is free. A lookup compares the
	// tag first, and so rarely has to read a segment.
	tags []byte
	used int
}

// slot is an entry of the hash table. It locates an event id by the low bits of its segment's number and its offset in that
// segment.
type slot int32

const segmentNumbers = (1 << 31) / maxSegment

func (h *Hash) tag() byte { return max(1, h[hashBytes-1]) }

func (h *Hash) summand() uint32 { return binary.LittleEndian.Uint32(h[:]) }

func (s segment) sum() (sum uint32) {
	for i := range s.hashes {
		sum += s.hashes[i].summand()
	}
	return sum
}

// push appends an event id to the queue. It starts a new segment if the last segment already has segmentSize ids.
func (q *queue) push(id ID, segmentSize int) {
	if 5*q.used >= 4*len(q.table) {
		q.rebuild()
	}
	if len(q.segments) == 0 || len(q.segments[len(q.segments)-1].hashes) >= segmentSize {
		q.segments = append(q.segments, segment{hashes: make([]Hash, 0, segmentSize)})
	}
	last := &q.segments[len(q.segments)-1]
	last.hashes, last.newest = append(last.hashes, id.hash), max(last.newest, id.date)
	q.length++
	q.sum += id.hash.summand()
	q.index(len(q.segments)-1, len(last.hashes)-1)
}

func (q *queue) dropOldestSegment() {
	q.length -= len(q.segments[0].hashes)
	q.sum -= q.segments[0].sum()
	q.segments[0] = segment{}
	q.segments, q.first = q.segments[1:], q.first+1
}

func (q *queue) has(hash Hash) bool {
	if q.length == 0 {
		return false
	}
	for i, tag := q.home(&hash), hash.tag(); q.tags[i] != 0; i = q.after(i) {
		if q.tags[i] != tag {
			continue
		}
		place := int(q.table[i])
		n, offset := (place/maxSegment-q.first)&(segmentNumbers-1), place%maxSegment
		if n < len(q.segments) && q.segments[n].hashes[offset] == hash {
			return true
		}
	}
	return false
}

func (q *queue) index(n, offset int) {
	hash := &q.segments[n].hashes[offset]
	i := q.home(hash)
	for q.tags[i] != 0 {
		i = q.after(i)
	}
	q.tags[i], q.table[i] = hash.tag(), slot((q.first+n)%segmentNumbers*maxSegment+offset) //nolint:gosec // A slot is always below 2^31.
	q.used++
}

// rebuild recreates the hash table from the segments, which frees the slots of forgotten ids. The new table is at most three
// fifths full.
func (q *queue) rebuild() {
	if size := 5 * max(q.length, maxSegment) / 3; size > cap(q.table) || size < cap(q.table)/4 {
		// Allocate spare capacity, so that later rebuilds of a queue of about the same length can reuse the memory.
		room := size + size/16
		q.table, q.tags = make([]slot, size, room), make([]byte, size, room)
	} else {
		q.table, q.tags = q.table[:size], q.tags[:size]
		clear(q.tags)
	}
	q.used = 0
	for n, s := range q.segments {
		for offset := range s.hashes {
			q.index(n, offset)
		}
	}
}

func (q *queue) home(hash *Hash) int {
	i, _ := bits.Mul64(binary.LittleEndian.Uint64(hash[:]), uint64(len(q.table)))
	return int(i) //nolint:gosec // The index is below the length of the table, so it fits an int.
}

func (q *queue) after(i int) int {
	if i+1 == len(q.table) {
		return 0
	}
	return i + 1
}
