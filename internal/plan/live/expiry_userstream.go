package live

import (
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

// oldPosition is what the first page of a user stream has shown about a position that is too old to trust.
// However slow the calls are, it lets a read alternate between that page and the next of its own.
// It is not stored: without it the first page is read again, and at worst the stream.
type oldPosition struct {
	// stillHeld says that the stream reached back to the position, which is good for one more page.
	stillHeld bool
	// pendingWatermark is the newest date on that page, if it came so late that events may have aged out before it.
	// The watermark moves there once the first page shows that none has.
	pendingWatermark time.Time
}

// restartUserStream reads again from 0, which is all that can be done without a history.
// A read from 0 that has not caught up yet keeps its position, if the stream still reaches
// back to it: were it to start over whenever it falls behind, it might never get further.
func restartUserStream(step *plan.Step[State], request plan.Request, reply plan.Reply, justBegun bool) {
	if request.Position != box.PositionOldest {
		return // only the stream's first page can tell, and that is asked for next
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

// oldestDateHeld is the oldest date that a stream holds, which is the first on its first page. An older one further on was published late.
func oldestDateHeld(firstPage plan.Reply) time.Time {
	trusted := plan.PlausibleDates(firstPage.Date, oldestLiveDate)
	for i := range firstPage.Events {
		if t := firstPage.Events[i].Time; trusted.Holds(t) {
			return dates.Earlier(t, firstPage.Date)
		}
	}
	return firstPage.Date
}
