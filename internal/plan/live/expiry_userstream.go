package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// oldPosition lets a slow read of a user stream keep a position that is too old to trust. The read alternates between the stream's
// first page, which shows whether Box still holds the position, and the next page from the position. oldPosition is not stored:
// after a restart the first page is read again, and at worst the whole stream.
type oldPosition struct {
	// stillHeld is set if the stream's first page showed that Box still holds the position, which may then be used for one more
	// page.
	stillHeld bool
	// pendingWatermark is the newest date on the page that was fetched with the old position. Events may have aged out before that
	// page arrived, so the watermark moves to this date only after the stream's first page shows that none did.
	pendingWatermark time.Time
}

// restartUserStream handles an expired watermark on a user stream. A user stream has no history to fall back on, so it is replayed
// from its start, and any dates that it no longer holds are reported as lost. A read that is still catching up keeps its position
// if the stream still reaches back that far, because starting over each time it fell behind might never get further.
func restartUserStream(step *plan.Step[State], request plan.Request, reply plan.Reply, justBegun bool) {
	if request.Position != box.PositionOldest {
		// Only the stream's first page shows how far back the stream goes. The next request asks for that page.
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
