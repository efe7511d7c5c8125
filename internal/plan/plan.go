// Package plan decides what to read from Box next. Its functions are pure: they take a state, a reply and Box's time,
// and return requests or a new state. Package poller makes the calls, delivers the events and stores the state.
//
// There are two plans. Package live has the plan of the receiver's main stream, including what to do when a position
// has expired. Package job has the plan of a backfill or re-read, including when it has finished. This package holds
// what both use: the Plan interface, requests and steps, and the windows in which Box's history (admin_logs) is read.
package plan

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Plan decides what to read, given a state of type S and Box's time. live.Stream and job.Job implement it.
//
// A plan has two kinds of calls. The main read fetches events for the first time. Verification runs beside the main read, one call
// at a time, and checks against Box's history that nothing was missed (see Kind).
type Plan[S any] interface {
	// Next returns the next requests for new events. They may be sent in parallel.
	Next(s S, now time.Time) []Request
	// Apply turns Box's reply to a request for new events into steps, to be run in order. Each step has events to deliver, and the
	// reading position to checkpoint once those events are delivered.
	Apply(s S, request Request, reply Reply) []Step[S]

	// NextVerification returns the next request that checks Box's history for missed events, and whether it is time to send it.
	NextVerification(s S, now time.Time) (request Request, ready bool)
	// ApplyVerification takes the reply to a request that checks Box's history for missed events, and returns what to deliver and
	// store. changed is false if there is nothing of either.
	ApplyVerification(s S, request Request, reply Reply, tally Tally) (step Step[S], changed bool)

	// ApplyRefusal corrects the state after Box has answered any request with HTTP 400. namesPosition says that Box's error blames
	// the stream position.
	ApplyRefusal(s S, request Request, namesPosition bool, now time.Time) Step[S]
	// Receipts returns the receipts (records of an hour's event count) that can be issued without a call to Box, and the state to
	// store once they are delivered.
	Receipts(s S, now time.Time, caughtUp bool, tally Tally) (S, []record.Receipt)
	// Retention says which ids of delivered events, and which hourly event counts, must stay in storage because checks for missed
	// or duplicate events still need them.
	Retention(s S) Retention
	// OldestUnread returns the earliest created_at of any event that may still be delivered, or zero before reading has begun. It
	// is recorded with the event type filter, so that the receiver can later tell the user from what date a filter left events out.
	OldestUnread(s S) time.Time
}
