package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// oldPosition lets a slow read of one user's event stream keep a stream position that may have expired. Before each page, the
// receiver fetches the stream's oldest page to check that Box still has the events at the position. This state is not stored: after
// a restart the check is repeated, and at worst the whole stream is read again.
type oldPosition struct {
	// stillHeld is set if the stream's oldest page has just shown that Box still has the events at the old stream position. The
	// position may then be used for one more page before it is checked again.
	stillHeld bool
	// pendingWatermark is the newest event date on a page that was fetched with a possibly expired stream position. Box may have
	// dropped events just before that page, so the date counts as progress only once the stream's oldest page shows that Box did
	// not.
	pendingWatermark time.Time
}

// restartUserStream handles reading that is so far behind on one user's event stream that Box may have dropped unread events. Such
// a stream cannot be queried by date, so it is read again from its oldest event, and dates that are gone are reported as lost. A
// read that is already catching up keeps its position if Box still has those events, since restarting each time might never finish.
func restartUserStream(step *plan.Step[State], request plan.Request, reply plan.Reply, justBegun bool) {
	if request.Position != box.PositionOldest {
		// Do nothing yet: deciding whether events were lost takes the stream's oldest page, which the next request asks for.
		return
	}
	state := &step.State
	catchingUp := !state.CatchUp.Until.IsZero()
	start, oldest := state.startCatchUp(reply), oldestDateHeld(reply)
	delivered := dates.Later(state.Watermark, state.oldPosition.pendingWatermark)
	if catchingUp && !state.Watermark.Before(oldest) && (dates.Span{Oldest: oldest, Newest: delivered}).Holds(state.PositionTime) {
		state.Watermark, state.oldPosition = delivered, oldPosition{stillHeld: true}
		return
	}
	state.startReplay()
	if held := dates.Earlier(oldest, reply.Date.Add(-liveRetention)); state.Watermark.Before(held) {
		step.AddNotice(plan.NoticeGapLost, state.Watermark, held)
	} else if !justBegun {
		step.AddNotice(plan.NoticeGapRepaired, state.Watermark, reply.Date)
	}
	state.Watermark = dates.Later(state.Watermark, start)
}

// oldestDateHeld returns how far back a stream goes: the date of the first event on its first page. An older date further down the
// page belongs to an event that was published late, and proves nothing.
func oldestDateHeld(firstPage plan.Reply) time.Time {
	trusted := plan.PlausibleDates(firstPage.Date, oldestLiveDate)
	for i := range firstPage.Events {
		if t := firstPage.Events[i].Time; trusted.Holds(t) {
			return dates.Earlier(t, firstPage.Date)
		}
	}
	return firstPage.Date
}
