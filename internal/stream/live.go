package stream

import (
	"cmp"
	"slices"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

func (p Plan) liveRequest(position string) Request {
	query := box.Query{Stream: p.Stream, Position: position, Limit: p.PageSize}
	if !box.IsUserStream(p.Stream) {
		query.EventTypes = p.EventTypes
	}
	return Request{Query: query}
}

func (p Plan) takeLivePage(s State, request Request, reply Reply) Step {
	if s.inHistory() || request.Position != s.Position {
		return Step{State: s} // checkAges has given that position up
	}
	if s.replaying() && s.Position == box.PositionOldest {
		s.Replay.Began = reply.Date
	}
	if len(reply.Events) == 0 {
		return p.takeEmptyPage(s, reply)
	}
	step := Step{Events: p.wanted(s, reply), Wait: p.PollInterval}

	newest := earlier(liveSpan(reply).newest, reply.Date)
	s.Watermark = later(s.Watermark, newest)
	s.NewestEvent = later(s.NewestEvent, cmp.Or(newest, reply.Date))
	if reply.Position != "" && reply.Position != s.Position {
		s.Position, s.PositionTime = reply.Position, cmp.Or(later(s.PositionTime, newest), reply.Date)
		s.pace, step.Wait = s.pace.afterPage(shapeOf(reply.Events, request.Limit, reply.Date), p.PollInterval)
	}
	if p.Stream == box.StreamLive {
		// Its retention is known, so an older date on its first page excuses only that page.
		s.Grace.Reach = min(s.Grace.Reach, max(liveRetention, reply.Date.Sub(s.Watermark)))
	}
	if s.Position == s.Replay.Doubted {
		// Box still holds the event at the doubted position, so it had not expired, and its empty page was true.
		s.Watermark = later(s.Watermark, earlier(s.Replay.DoubtedAt, reply.Date))
	}
	if !s.Replay.Began.IsZero() && newest.After(s.Replay.Began) {
		s.Replay = Replay{}
	}
	step.State = s
	return step
}

func (p Plan) takeEmptyPage(s State, reply Reply) Step {
	s.pace = s.pace.afterEmptyPage()
	if s.Position != box.PositionOldest && reply.Date.Sub(s.PositionTime) > trustedAge {
		// An expired position gets the same answer. Look at once the first time, then once a poll.
		doubted, again := s.Position, s.Replay.Doubted == ""
		s.rewind()
		s.Replay.Doubted, s.Replay.DoubtedAt = doubted, reply.Date
		return Step{State: s, Wait: p.waitIf(!again)}
	}
	var replay Replay
	if reply.Position != "" && reply.Position != s.Position {
		// Box may only have skipped events that the filter excludes, with delivered ones still to come.
		replay = Replay{SkipBefore: s.Replay.SkipBefore, Began: s.Replay.Began}
		s.Position, s.PositionTime = reply.Position, reply.Date
	}
	s.Watermark, s.Replay, s.Grace = reply.Date, replay, Grace{}
	return Step{State: s, Wait: p.PollInterval}
}

// rewind gives up the position, to read from 0 and pass over what was delivered.
func (s *State) rewind() {
	skipBefore := s.Watermark.Add(-overlap)
	if !s.PositionTime.IsZero() && s.PositionTime.Before(skipBefore) {
		// Nothing newer than the position came through it, whatever the empty pages since have said.
		skipBefore = s.PositionTime.Add(time.Nanosecond)
		if s.replaying() {
			skipBefore = s.PositionTime.Add(-overlap) // mid-replay, late events may still follow it
		}
	}
	s.Replay.SkipBefore, s.Replay.Began = later(s.Replay.SkipBefore, skipBefore), time.Time{}
	s.Position, s.PositionTime = box.PositionOldest, time.Time{}
	s.KeepIDsUntil = s.Watermark
	s.pace = pace{}
}

func (s State) replaying() bool { return !s.Replay.SkipBefore.IsZero() }

// wanted leaves out what is before start_at, was delivered before a replay, or is of another type.
func (p Plan) wanted(s State, reply Reply) []event.Event {
	filterTypes := box.IsUserStream(p.Stream) && len(p.EventTypes) > 0 // Box ignores the filter there
	return keep(reply.Events, func(e *event.Event) bool {
		delivered := e.Time.Before(s.Replay.SkipBefore) && plausible(e.Time, reply.Date, oldestLiveDate)
		return !delivered && !datedBefore(e, s.NotBefore) && (!filterTypes || slices.Contains(p.EventTypes, e.Type))
	})
}

func liveSpan(reply Reply) span {
	var dates span
	for i := range reply.Events {
		if t := reply.Events[i].Time; plausible(t, reply.Date, oldestLiveDate) {
			dates.add(t)
		}
	}
	return dates
}

// keep filters without changing its argument, and copies only if it has to.
func keep(events []event.Event, want func(*event.Event) bool) []event.Event {
	for i := range events {
		if want(&events[i]) {
			continue
		}
		kept := slices.Clone(events[:i])
		for i++; i < len(events); i++ {
			if want(&events[i]) {
				kept = append(kept, events[i])
			}
		}
		return kept
	}
	return events
}
