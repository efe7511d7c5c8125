package checkpoint

import (
	"encoding/binary"
	"math/bits"
)

const segmentIDs = 256

// queue holds ids in the order that they came, in 24 bytes each: 16 in numbered
// segments, and 8 in a hash table that points into them. With a Go map it is
// over twice that, and the audit keeps a day's events.
type queue struct {
	segments [][]ID
	// first is the number of segments[0], whose ids before head have left.
	first, head int
	length      int

	// table is probed linearly. An id that leaves stays in it, and counts in used, until the next rebuild.
	table []slot
	used  int
}

// slot is zero, or taken plus the low bits of a segment's number and an offset in it.
type slot uint32

const (
	taken          slot = 1 << 31
	segmentNumbers      = int(taken / segmentIDs)
)

func (q *queue) oldest() ID { return q.segments[0][q.head] }

func (q *queue) pop() {
	q.head, q.length = q.head+1, q.length-1
	q.dropEmptySegments()
}

func (q *queue) dropEmptySegments() {
	for len(q.segments) > 0 && q.head == len(q.segments[0]) {
		q.segments[0] = nil
		q.segments, q.first, q.head = q.segments[1:], q.first+1, 0
	}
}

func (q *queue) push(id ID) {
	if 4*q.used >= 3*len(q.table) {
		q.rebuild()
	}
	if len(q.segments) == 0 || len(q.segments[len(q.segments)-1]) == segmentIDs {
		q.segments = append(q.segments, make([]ID, 0, segmentIDs))
	}
	last := len(q.segments) - 1
	q.segments[last], q.length = append(q.segments[last], id), q.length+1
	q.index(last, len(q.segments[last])-1)
}

func (q *queue) has(hash Hash) bool {
	if q.length == 0 {
		return false
	}
	for i := q.home(hash); q.table[i] != 0; i = (i + 1) % len(q.table) {
		place := int(q.table[i] &^ taken)
		segment, offset := (place/segmentIDs-q.first)&(segmentNumbers-1), place%segmentIDs
		if segment < len(q.segments) && (segment > 0 || offset >= q.head) && q.segments[segment][offset].hash == hash {
			return true
		}
	}
	return false
}

func (q *queue) index(segment, offset int) {
	i := q.home(q.segments[segment][offset].hash)
	for q.table[i] != 0 {
		i = (i + 1) % len(q.table)
	}
	q.table[i] = taken | slot((q.first+segment)%segmentNumbers*segmentIDs+offset) //nolint:gosec // It is below taken.
	q.used++
}

// rebuild leaves the table half full.
func (q *queue) rebuild() {
	if size := 2 * max(q.length, segmentIDs); size > cap(q.table) || size < cap(q.table)/4 {
		q.table = make([]slot, size, size+size/8) // with room to spare, so that a steady queue makes no garbage
	} else {
		q.table = q.table[:size]
		clear(q.table)
	}
	q.used = 0
	for segment, ids := range q.segments {
		for offset := range ids {
			if segment > 0 || offset >= q.head {
				q.index(segment, offset)
			}
		}
	}
}

func (q *queue) home(hash Hash) int {
	i, _ := bits.Mul64(binary.LittleEndian.Uint64(hash[:]), uint64(len(q.table)))
	return int(i) //nolint:gosec // It is below the table's length.
}
