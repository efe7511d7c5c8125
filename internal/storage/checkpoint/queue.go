package checkpoint

import (
	"encoding/binary"
	"math/bits"
)

// maxSegment is the most hashes that a segment can hold.
const maxSegment = 256

// segment is a run of ids that are stored, and forgotten, together.
type segment struct {
	// newest is the latest of their dates.
	newest uint32
	hashes []Hash
}

// queue holds ids in the order that they came, in about 19 bytes each: 10 in
// numbered segments, and the rest in a hash table that points into them. With
// a Go map it is three times that, and the audit keeps a day's events.
type queue struct {
	segments []segment
	// first is the number of segments[0].
	first  int
	length int
	// sum is that of each hash's summand, and wraps around.
	sum uint32

	// table is probed linearly. An id that leaves stays in it, and counts in used, until the next rebuild.
	table []slot
	// tags has a byte of each slot's hash, or zero for a free one. It spares a probe the look into a segment.
	tags []byte
	used int
}

// slot is the low bits of a segment's number, and an offset in it.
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

// push begins a new segment if the last has segmentSize ids.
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
	q.tags[i], q.table[i] = hash.tag(), slot((q.first+n)%segmentNumbers*maxSegment+offset) //nolint:gosec // It is below 2^31.
	q.used++
}

// rebuild leaves the table three fifths full.
func (q *queue) rebuild() {
	if size := 5 * max(q.length, maxSegment) / 3; size > cap(q.table) || size < cap(q.table)/4 {
		room := size + size/16 // so that a steady queue makes no garbage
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
	return int(i) //nolint:gosec // It is below the table's length.
}

func (q *queue) after(i int) int {
	if i+1 == len(q.table) {
		return 0
	}
	return i + 1
}
