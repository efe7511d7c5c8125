package stream

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

// Request is a call to make.
type Request struct {
	box.Query
	// ClockOnly marks a call that is made for its Date header. Its events are not used.
	ClockOnly bool
	// Probe marks a call that is made to see how far history has come. Its events are not delivered.
	Probe bool

	window Window
}

// Lane is the same for requests that must follow one another.
func (r Request) Lane() int64 { return r.window.From.Unix() }

// Reply is a page that Box returned.
type Reply = box.Page

// Step is events to deliver, and the state to store once they are.
type Step struct {
	State  State
	Events []event.Event
	// Stream is where the events were read.
	Stream  string
	Notices []Notice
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
	// NoticeBackfill is a first read of history.
	NoticeBackfill NoticeKind = iota
	// NoticeStartClamped is the part of start_at that lies beyond Box's year.
	NoticeStartClamped
	// NoticeGapRepaired is a range that the position no longer leads to, and that is read another way.
	NoticeGapRepaired
	// NoticeGapLost is a range that Box may no longer hold.
	NoticeGapLost
)

func (s *Step) notice(kind NoticeKind, from, to time.Time) {
	s.Notices = append(s.Notices, Notice{Kind: kind, From: from, To: to})
}
