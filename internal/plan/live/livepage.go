package live

import (
	"cmp"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan"
	"github.com/boxreceiver/boxreceiver/internal/plan/live/pace"
)

// emptyPagesToTrust is how many empty pages in a row, each with a new stream position, it takes to believe that a stream over an
// hour behind has caught up. One such page may only mean that Box skipped filtered events, with more events still to come.
const emptyPagesToTrust = 3

func (stream Stream) liveRequest(position string) plan.Request {
	query := box.Query{Stream: stream.Type, Position: position, Limit: stream.PageSize}
	if !box.IsUserStream(stream.Type) {
		query.EventTypes = stream.Filter.Only
	}
	return plan.Request{Query: query}
}

// takeLivePage handles a page of the live stream: it picks the events to deliver, records the new stream position and how far
// reading has come, and decides how long to wait before the next call.
func (stream Stream) takeLivePage(s State, request plan.Request, reply plan.Reply) plan.Step[State] {
	phase, empty, expired := stream.Phase(s), len(reply.Events) == 0, stream.expired(s, reply.Date)
	if phase == PhaseHistory || request.Position != s.Position || expired && !s.oldPosition.stillHeld {
		// Ignore a page that was fetched with a stream position that has since been given up or has expired, as it may skip events.
		return plan.Step[State]{State: s}
	}
	s.oldPosition = oldPosition{}
	if empty && s.positionMayHaveExpired(reply.Date) {
		return stream.replaySuspectPosition(s, reply.Date)
	}

	step := plan.Step[State]{Events: stream.eventsToDeliver(s, reply), Wait: stream.PollInterval}
	moved := reply.Position != "" && reply.Position != s.Position
	if empty {
		if moved {
			s.Position, s.PositionTime = reply.Position, reply.Date
		}
		if s.emptyPages++; moved && s.emptyPages < emptyPagesToTrust && reply.Date.Sub(s.Watermark) > stream.PollInterval+minRepair {
			step.Wait = 0
		} else {
			s.Watermark, s.CatchUp, s.pace, s.emptyPages = reply.Date, CatchUp{}, s.pace.AfterEmptyPage(), 0
		}
	} else {
		newest := newestOn(reply)
		s.emptyPages, s.NewestEvent = 0, dates.Later(s.NewestEvent, cmp.Or(newest, reply.Date))
		if expired {
			s.oldPosition.pendingWatermark = newest
		} else {
			s.Watermark = dates.Later(s.Watermark, newest)
		}
		if moved {
			s.Position, s.PositionTime = reply.Position, cmp.Or(dates.Later(s.PositionTime, newest), reply.Date)
			s.pace, step.Wait = s.pace.AfterPage(pacePage(request, reply), s.Replay.longestWait(stream.PollInterval, reply.Date))
		}
		if stream.Type == box.StreamLive {
			// CatchUp.Reach is how far reading may lag before the stream position is treated as expired. It starts above 14 days if
			// Box's first page had events that old. Box only promises to keep 14 days, so shrink it toward that as the lag shrinks.
			s.CatchUp.Reach = min(s.CatchUp.Reach, max(liveRetention, reply.Date.Sub(s.Watermark)))
		}
	}
	if phase == PhaseReplay {
		s.endReplay(request, reply)
	}
	step.State = s
	return step
}

// eventsToDeliver filters a page of the live stream. It leaves out events dated before start_at, types that are not in event_types,
// and old events that were already delivered and come again because the stream is being read from its start.
func (stream Stream) eventsToDeliver(s State, reply plan.Reply) []event.Event {
	// Box ignores the event type filter on a user stream, so the receiver applies the filter itself.
	filterTypes := box.IsUserStream(stream.Type) && len(stream.Filter.Only) > 0
	return plan.Select(reply.Events, func(e *event.Event) bool {
		return !s.Replay.skips(e, reply.Date) && !datedBefore(e, s.NotBefore) &&
			(!filterTypes || slices.Contains(stream.Filter.Only, e.Type))
	})
}

func liveSpan(reply plan.Reply) dates.Span {
	var found dates.Span
	trusted := plan.PlausibleDates(reply.Date, maxLiveAge)
	for i := range reply.Events {
		if t := reply.Events[i].Time; trusted.Holds(t) {
			found.Add(t)
		}
	}
	return found
}

// newestOn returns the newest plausible created_at on a page of the live stream, or zero if there is none. The result is never
// after the reply's Date header, so that a timestamp in the future cannot make unread time count as read.
func newestOn(reply plan.Reply) time.Time { return dates.Earlier(liveSpan(reply).Newest, reply.Date) }

// pacePage extracts from a reply what is needed to choose the wait before the next call: how full the page is, and how old its
// newest event is. A page with no usable event date counts as up to date.
func pacePage(request plan.Request, reply plan.Reply) pace.Page {
	var newest time.Time
	future := reply.Date.Add(plan.ClockSlack)
	for i := range reply.Events {
		if t := reply.Events[i].Time; !t.After(future) {
			newest = dates.Later(newest, t)
		}
	}
	return pace.Page{
		Events: len(reply.Events),
		Full:   len(reply.Events) >= request.Limit,
		Newest: cmp.Or(dates.Earlier(newest, reply.Date), reply.Date),
		Date:   reply.Date,
	}
}

func datedBefore(e *event.Event, t time.Time) bool {
	return !e.Time.IsZero() && e.Time.Before(t)
}
