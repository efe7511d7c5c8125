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

// An empty page that moves the position may have only skipped something. If the watermark would
// jump further than a repair goes back, it takes this many in a row to show that no backlog follows.
const emptyPagesToTrust = 3

func (stream Stream) liveRequest(position string) plan.Request {
	query := box.Query{Stream: stream.Type, Position: position, Limit: stream.PageSize}
	if !box.IsUserStream(stream.Type) {
		query.EventTypes = stream.EventTypes
	}
	return plan.Request{Query: query}
}

func (stream Stream) takeLivePage(s State, request plan.Request, reply plan.Reply) plan.Step[State] {
	phase, empty, expired := stream.Phase(s), len(reply.Events) == 0, stream.expired(s, reply.Date)
	if phase == PhaseHistory || request.Position != s.Position || expired && !s.oldPosition.stillHeld {
		return plan.Step[State]{State: s} // that position is given up, or not to be trusted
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
			// Its retention is known, so an older date on its first page excuses only that page.
			s.CatchUp.Reach = min(s.CatchUp.Reach, max(liveRetention, reply.Date.Sub(s.Watermark)))
		}
	}
	if phase == PhaseReplay {
		s.endReplay(request, reply)
	}
	step.State = s
	return step
}

// wanted leaves out what is before start_at, was delivered before a replay, or is of another type.
func (stream Stream) eventsToDeliver(s State, reply plan.Reply) []event.Event {
	filterTypes := box.IsUserStream(stream.Type) && len(stream.EventTypes) > 0 // Box ignores the filter there
	return plan.Select(reply.Events, func(e *event.Event) bool {
		return !s.Replay.skips(e, reply.Date) && !datedBefore(e, s.NotBefore) &&
			(!filterTypes || slices.Contains(stream.EventTypes, e.Type))
	})
}

func liveSpan(reply plan.Reply) dates.Span {
	var found dates.Span
	trusted := plan.PlausibleDates(reply.Date, oldestLiveDate)
	for i := range reply.Events {
		if t := reply.Events[i].Time; trusted.Holds(t) {
			found.Add(t)
		}
	}
	return found
}

// newestOn is the newest date of a page that is believed, or zero.
func newestOn(reply plan.Reply) time.Time { return dates.Earlier(liveSpan(reply).Newest, reply.Date) }

// shapeOf takes a page with no date, or only future ones, for the present.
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
