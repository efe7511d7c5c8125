package check

import (
	"math"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/plan"
)

const (
	month = 30 * day
	// smallestAllowance is the lowest monthly allowance of API calls that any Box subscription is reported to include.
	smallestAllowance = 50_000
	// fairShare is the estimated number of API calls a month at which the check warns. It is half of what the smallest Box
	// subscription includes, since the enterprise's other apps use the same allowance.
	fairShare      = smallestAllowance / 2
	tokensPerMonth = 760
	// callsAroundPages is added to the estimated calls for reading a past period, such as a backfill. Besides fetching pages of
	// events, the receiver makes a few calls to learn Box's clock and to confirm that the period has no more events.
	callsAroundPages = 5
)

func (c *checker) checkCalls(v survey) {
	events, calls := roughly(v.eventsIn(day)), c.callsPerMonth(v, c.Stream.PollInterval)
	c.report.EventsPerDay, c.report.CallsPerMonth = &events, &calls

	detail := finding.Textf("about %s a day, and %s a month", quantity(events, "event"), quantity(calls, "call"))
	if len(c.Stream.Filter.Except) > 0 {
		detail = finding.Textf("%s; the events of `exclude_event_types` are among them, since the receiver reads them too", detail)
	}
	once := 0
	for _, read := range c.firstReads(c.tenant.now(), v.depth) {
		if read.reach <= 0 {
			continue
		}
		history, live := v.eventsIn(read.history)/c.perPage(v), v.eventsIn(read.live)/c.perPage(v)
		n := roughly(history + live + callsAroundPages)
		took := c.timeFor(history, c.Stream.Concurrency) + c.timeFor(live+callsAroundPages, 1)
		detail = finding.Textf("%s; `%s` takes %s and %s", detail, read.key, quantity(n, "call"), duration(max(time.Second, took)))
		once += n
	}
	allowance := finding.Textf("some of Box's plans include only %s a month for the whole enterprise, so check yours", quantity(smallestAllowance, "call"))
	switch {
	case calls >= fairShare:
		c.report.set(nameCalls, finding.Warnf("%s", detail).Fix("%s; %s", allowance, c.howToSave(v)))
	case calls+once > smallestAllowance:
		c.report.set(nameCalls, finding.Warnf("%s", detail).Fix("%s; the first month takes more, unless you read less of the past", allowance))
	default:
		c.report.set(nameCalls, finding.OKf("%s", detail))
	}
}

// howToSave returns advice for a receiver that would make too many calls to Box. It suggests the shortest poll_interval, from 2 to
// 60 minutes, that takes under 25,000 calls a month, or other settings to change if no interval does.
func (c *checker) howToSave(v survey) finding.Text {
	for _, minutes := range []int{2, 3, 4, 5, 10, 15, 30, 60} {
		interval := time.Duration(minutes) * time.Minute
		if calls := c.callsPerMonth(v, interval); interval > c.Stream.PollInterval && calls < fairShare {
			return finding.Textf("`poll_interval: %dm` would take %s; in the examples, BOX_POLL_INTERVAL sets it", minutes, quantity(calls, "call"))
		}
	}
	return finding.Textf("no interval between polls would bring it under %s; `event_types`, and leaving out `audit_after` or `long_poll`, save calls",
		grouped(fairShare))
}

func (c *checker) perPage(v survey) float64 { return float64(min(c.Stream.PageSize, v.pageSize)) }

// callsPerMonth estimates the receiver's monthly calls to Box at a poll interval, once it has caught up.
func (c *checker) callsPerMonth(v survey, pollInterval time.Duration) int {
	stream := c.Stream
	if !stream.End.IsZero() && stream.End.Before(c.tenant.now()) {
		return 0
	}
	pages := func(rate float64, d time.Duration) float64 { return rate * d.Seconds() / c.perPage(v) }
	calls := float64(month) / float64(pollInterval) * v.mean(func(rate float64) float64 {
		perPoll := 1 + math.Floor(pages(rate, pollInterval))
		if stream.Type == box.StreamHistory || perPoll > 1 {
			// Add one call to each poll that finds events. When the receiver polls history, or gets a full page, it keeps asking
			// until Box returns an empty page, and that last request costs a call too.
			perPoll += min(1, rate*pollInterval.Seconds())
		}
		return perPoll
	})
	if stream.AuditAfter > 0 {
		calls += month.Hours() * v.mean(func(rate float64) float64 { return 1 + math.Ceil(pages(rate, time.Hour)) })
	}
	if c.Session.LongPoll {
		calls += v.eventsIn(month)
	}
	if c.Session.Credentials.AccessToken == "" {
		calls += tokensPerMonth
	}
	return roughly(calls)
}

// firstRead describes past events that the receiver reads once because of a config key (start_at, backfill or reread), for
// estimating the API calls. The fields are durations: reach is how long ago the period starts, and history and live are the lengths
// of time read from Box's history and from its live stream.
type firstRead struct {
	key                  string
	reach, history, live time.Duration
}

// firstReads returns how much of the past the receiver will read for each of the config keys start_at, backfill and reread. depth
// is the age of the tenant's oldest event: time before that event costs no calls, and is left out.
func (c *checker) firstReads(now time.Time, depth time.Duration) []firstRead {
	age := func(at time.Time) time.Duration { return max(0, min(historyReach, now.Sub(at))) }
	reach := func(start plan.Start) time.Duration {
		switch {
		case start.Beginning && c.Stream.Type == box.StreamHistory:
			return historyReach
		case start.Beginning:
			return liveReach
		case !start.At.IsZero():
			return age(start.At)
		default:
			return min(historyReach, start.Ago)
		}
	}
	between := func(older, newer time.Duration) time.Duration { return max(0, min(depth, older)-newer) }

	start := firstRead{key: "start_at", reach: reach(c.Stream.Start)}
	switch {
	case c.Stream.Type == box.StreamHistory && !c.Stream.End.IsZero():
		start.history = between(start.reach, age(c.Stream.End))
	case c.Stream.Type == box.StreamHistory:
		start.history = between(start.reach, 0)
	case box.IsUserStream(c.Stream.Type):
		start.live = depth
	// Box cannot start its live stream at a chosen time, so a start_at in the past makes the receiver read all 14 days that this
	// stream keeps. Anything older is read from Box's history (admin_logs).
	default:
		start.history, start.live = between(start.reach, liveReach), between(liveReach, 0)
	}
	backfill := firstRead{key: "backfill"}
	if from := reach(c.Backfill); from > start.reach {
		backfill.reach, backfill.history = from, between(from, start.reach)
	}
	reread := firstRead{key: "reread"}
	for _, period := range c.Rereads {
		reread.reach = max(reread.reach, age(period.From))
		reread.history += between(age(period.From), age(period.To))
	}
	return []firstRead{start, backfill, reread}
}

// timeFor estimates how long a number of calls takes with atOnce of them in parallel. It uses the latency that this check
// measured, or the rate limit if that is slower.
func (c *checker) timeFor(calls float64, atOnce int) time.Duration {
	each := c.tenant.latency() / time.Duration(atOnce)
	if limit := c.Session.RequestsPerMinute; limit > 0 {
		each = max(each, time.Minute/time.Duration(limit))
	}
	return time.Duration(calls * float64(each))
}
