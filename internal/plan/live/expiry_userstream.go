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
	// stillHeld is set if Box has just been found to still have the unread events after a stream position that may have expired. It
	// allows one more page to be fetched with that position. Box keeps dropping old events, so each page needs a new check.
	stillHeld bool
	// pendingWatermark is the newest created_at on a page that was fetched with a possibly expired stream position. Such a page may
	// have skipped events that Box had dropped. So the time is held here, and is saved as progress only after another call shows
	// that Box still has the events from before that page.
	pendingWatermark time.Time
}

// restartUserStream reads a user's event stream again from its oldest event, when the receiver is so far behind that Box may have
// dropped unread events. Any period that Box no longer has is reported as lost.
//
// A read that recently began at the oldest event is not restarted while Box still has its next events, or it might never finish.
func restartUserStream(step *plan.Step[State], request plan.Request, reply plan.Reply, justBegun bool) {
	if request.Position != box.PositionOldest {
		// If this reply is not the stream's oldest page, it cannot show how far back Box still has events. Wait for the next
		// request, which fetches the oldest page.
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
