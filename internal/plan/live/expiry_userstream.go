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
	// pendingWatermark is the newest created_at on a page that was fetched with a possibly expired stream position. Box may have
	// dropped unread events just before that page. So reading counts as complete up to this time only after a separate call for the
	// stream's oldest page shows that Box still holds events that old.
	pendingWatermark time.Time
}

// restartUserStream handles reading that is so far behind on one user's event stream that Box may have dropped unread events. It
// starts again from the stream's oldest event, and reports any period that Box no longer has as lost. If an earlier such restart is
// still under way and Box still has its next events, it is left to continue, or a slow read would never finish.
func restartUserStream(step *plan.Step[State], request plan.Request, reply plan.Reply, justBegun bool) {
	if request.Position != box.PositionOldest {
		// Only the stream's oldest page shows whether Box has dropped unread events, and this reply is some other page. Change
		// nothing until the next request has fetched the oldest page.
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

// oldestDateHeld returns how far back a stream goes: the created_at of the first event on its first page. An older event further
// down the page was published late, and does not show that Box still has the other events of that age.
func oldestDateHeld(firstPage plan.Reply) time.Time {
	trusted := plan.PlausibleDates(firstPage.Date, maxLiveAge)
	for i := range firstPage.Events {
		if t := firstPage.Events[i].Time; trusted.Holds(t) {
			return dates.Earlier(t, firstPage.Date)
		}
	}
	return firstPage.Date
}
