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
	// RecoveredIn is the period since live reading began. It is set only if the step's events come from the hourly check of Box's
	// history for missed events. Events created in this period should have come on the live stream, so their records are marked as
	// recovered.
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
	// NoticeEarlyStart reports that start_at is further back than the live stream can be relied on, so the older events are read
	// from Box's history first.
	NoticeEarlyStart NoticeKind = iota
	// NoticeStartClamped reports that start_at is over a year ago. Box keeps only a year of history, so the dates before that are
	// skipped.
	NoticeStartClamped
	// NoticeGapRepaired reports that the stream position has expired or was refused, and that the receiver is fetching the unread
	// events another way: from Box's history by date, or by reading the live stream from its start.
	NoticeGapRepaired
	// NoticeGapLost reports a period whose events may be lost, because they passed Box's retention limit before the receiver read
	// them.
	NoticeGapLost
)

// AddNotice adds to the step a notice for the operator about the dates between from and to.
func (s *Step[S]) AddNotice(kind NoticeKind, from, to time.Time) {
	s.Notices = append(s.Notices, Notice{Kind: kind, From: from, To: to})
}
