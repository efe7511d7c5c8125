package plan

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Step is the outcome of a reply from Box: the events and hourly event counts to deliver, and the state S to store afterwards.
type Step[S any] struct {
	State  S
	Events []event.Event
	// Stream is the Box stream type from which the events were read.
	Stream string
	// RecoveredIn is the period that the live stream should have covered. It is set if the step's events were found by the hourly
	// comparison with Box's history, and those created in this period are then marked as missed by the live stream (recovered).
	RecoveredIn dates.Period
	Receipts    []record.Receipt
	Notices     []Notice
	// Advanced is set if the step moves forward the date up to which every event has been delivered.
	Advanced bool
	// Wait is how long to wait before the next request. It is zero while there is a backlog to read.
	Wait time.Duration
}

// Notice tells the operator, through the log, that a range of dates was left out, lost or read in an unusual way.
type Notice struct {
	Kind     NoticeKind
	From, To time.Time
}

// NoticeKind says what happened to the range of dates in a Notice.
type NoticeKind int

const (
	// NoticeEarlyStart says that start_at is too old for the live stream, so the range is read from Box's history first.
	NoticeEarlyStart NoticeKind = iota
	// NoticeStartClamped says that start_at is older than the year of history that Box keeps, so the range is left out.
	NoticeStartClamped
	// NoticeGapRepaired says that the stream position has expired or was refused, so the range is read another way: from history
	// by date, or from the start of the live stream.
	NoticeGapRepaired
	// NoticeGapLost says that the range was not read in time, and Box may no longer hold its events.
	NoticeGapLost
)

// AddNotice adds to the step a notice for the operator about the dates between from and to.
func (s *Step[S]) AddNotice(kind NoticeKind, from, to time.Time) {
	s.Notices = append(s.Notices, Notice{Kind: kind, From: from, To: to})
}
