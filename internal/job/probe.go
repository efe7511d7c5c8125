package job

import (
	"cmp"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// History can stand still for hours with no error, and then it looks like a quiet tenant.
// A probe tells the two apart: it asks history for whatever follows the newest event that it has shown.

const probeInterval = 15 * time.Minute

// historyHolds reports whether history can be taken to have all events before t.
func (p Plan) historyHolds(s State, t, now time.Time) bool {
	return p.historyHasPassed(s, t, now) || p.looksQuiet(s)
}

// historyHasPassed reports whether history has shown a later event, or has had as long for that as it gets.
func (p Plan) historyHasPassed(s State, t, now time.Time) bool {
	return !s.NewestEvent.Before(t) || now.Sub(t) >= p.settleTime+stream.LongestFreeze
}

// looksQuiet reports whether the live stream has nothing newer than history has shown. Its first
// minutes do not count: history is always that far behind it, and a short backfill would only wait.
func (p Plan) looksQuiet(s State) bool {
	return !s.LiveNewest.After(dates.Later(dates.Later(s.NewestEvent, p.From), p.seam.Add(stream.HistoryDelay)))
}

func (p Plan) probe(s State, now time.Time) (stream.Request, bool) {
	query := p.pager.Page
	query.After = dates.Later(dates.Later(s.NewestEvent.Add(time.Second), p.From), stream.HistoryStart(now)).Truncate(time.Second)
	return stream.Request{Query: query, Audit: true, GoesFirst: now.Sub(s.Watermark) > time.Hour}, !now.Before(s.Audit.ProbeAt) && query.After.Before(now)
}

func isProbe(request stream.Request) bool { return request.Window.To.IsZero() }

// applyProbe learns how far history has come. If it now has events that the first read did not get, the second goes back to them.
func (p Plan) applyProbe(s State, reply stream.Reply) State {
	var oldest, newest time.Time
	for i := range reply.Events {
		if t := reply.Events[i].Time; stream.InHistory(t, reply.Date) && t.After(s.NewestEvent) && !t.Before(p.From) {
			oldest, newest = dates.Earlier(cmp.Or(oldest, t), t), dates.Later(newest, t)
		}
	}
	s.Audit.RestartHour()
	if newest.IsZero() {
		s.Audit.Frozen = s.Audit.Frozen || !s.Audit.ProbeAt.IsZero() // once may be its ordinary delay
		s.Audit.ProbeAt = reply.Date.Add(probeInterval)
		return s
	}
	s.Audit.ProbeAt = time.Time{}
	if s.NewestEvent = newest; oldest.Before(s.Watermark) {
		s.Audit.rewind(dates.FloorHour(oldest))
	}
	return s
}
