package checkpoint

import (
	"encoding/binary"
	"math/bits"
)

// maxSegment is the most event ids in one block. The ids of delivered events are kept in blocks, and the index that finds an id
// has only eight bits for the id's position within its block, hence 256.
const maxSegment = 256

// segment is a block of ids of delivered events. A block is stored under one storage key, and its ids are forgotten together.
type segment struct {
	// newest is the latest created_at, in Unix seconds, among the events whose ids this block of delivered event ids holds.
	newest uint32
	hashes []Hash
}

// queue is a first-in, first-out set of event ids, held in blocks that a custom hash table indexes. An id takes about 19 bytes, a
// third of what a Go map would need. That matters because a busy enterprise can have millions of ids in memory.
type queue struct {
	segments []segment
	// first is the sequence number of the oldest block of event ids that is still held. Blocks keep their numbers when older
	// blocks are dropped, because the number is part of a block's storage key.
	first  int
	length int
	// sum is a checksum of all ids in the queue: the sum of the first four bytes of each hash, modulo 2^32.
	sum uint32

	// table is a hash table with linear probing that says in which block, and where in that block, each event id is. Forgetting an
	// id does not free its slot: only a rebuild of the table does.
	table []slot
	// tags holds, for each slot of the hash table, one byte of the hash of the event id in that slot, or zero if the slot is free.
	// A lookup compares this byte first, and so rarely has to fetch and compare a full id.
	tags []byte
	used int
}

// slot is an entry of the hash table of delivered event ids. It says where an id is kept: the low 8 bits are the id's position
// within a block of ids, and the next 23 bits are the number of that block, which wraps around.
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

// push appends an event id to the newest block of ids, or starts a new block if the newest already holds segmentSize ids. Each
// block is one storage key, so that storing a page rewrites only the last few ids.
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

// rebuild recreates the hash table from the event ids that are still remembered, which frees the slots of forgotten ids. The new
// table is at most three fifths full, to leave room for new ids.
func (q *queue) rebuild() {
	if size := 5 * max(q.length, maxSegment) / 3; size > cap(q.table) || size < cap(q.table)/4 {
		// Allocate the hash table with spare capacity, so that the next rebuild can reuse the memory if the number of ids has
		// grown only a little.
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
