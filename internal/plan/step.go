package plan

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Step is what to deliver, and the state S to store once that is done.
type Step[S any] struct {
	State  S
	Events []event.Event
	// Stream is where the events were read.
	Stream string
	// RecoveredIn is the time in which the stream should have given these events and did not. Those dated in it count as recovered.
	RecoveredIn dates.Period
	Receipts    []record.Receipt
	Notices     []Notice
	// Advanced is set if the watermark has moved on.
	Advanced bool
	// Wait is the time to let pass before the next request. It is zero while behind.
	Wait time.Duration
}

// Notice is something about a time range that an operator should hear of.
type Notice struct {
	Kind     NoticeKind
	From, To time.Time
}

// NoticeKind says what a Notice is about.
type NoticeKind int

const (
	// NoticeEarlyStart is the part of start_at that only history holds.
	NoticeEarlyStart NoticeKind = iota
	// NoticeStartClamped is the part of start_at that lies beyond Box's year.
	NoticeStartClamped
	// NoticeGapRepaired is a range that the position no longer leads to, and that is read another way.
	NoticeGapRepaired
	// NoticeGapLost is a range that Box may no longer hold.
	NoticeGapLost
)

// AddNotice adds a Notice about the range from one time to another.
func (s *Step[S]) AddNotice(kind NoticeKind, from, to time.Time) {
	s.Notices = append(s.Notices, Notice{Kind: kind, From: from, To: to})
}
