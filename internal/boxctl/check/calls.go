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
	// fairShare is the most API calls a month that the receiver should use; `boxctl check` warns if its estimate reaches this. It
	// is half the allowance of the smallest Box subscription, which leaves the other half for the enterprise's other apps.
	fairShare      = smallestAllowance / 2
	tokensPerMonth = 760
	// callsAroundPages is the fixed overhead, in API calls, that the cost estimate assumes for reading a past period, such as a
	// backfill. These calls fetch no events: they learn Box's clock and confirm that the period has been read to its end.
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

// howToSave returns advice on reducing the receiver's API calls. It suggests the shortest poll_interval, up to an hour, that would
// use less than half of the smallest monthly allowance that Box sells. If there is none, it names other settings that save calls.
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
			// If a poll reads Box's history or gets a full page, the receiver keeps fetching until a page is empty. Add that last,
			// empty request to the estimate for each such poll that finds events.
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

// firstRead describes a one-time read of past events, such as a backfill, so that its cost in API calls can be estimated. key is
// the config key that asks for the read, and reach is how far back it starts. history and live are how much of the period comes
// from Box's history (admin_logs) and from its live stream.
type firstRead struct {
	key                  string
	reach, history, live time.Duration
}

// firstReads returns the one-time reads of past events that the config keys start_at, backfill and reread ask for, so that their
// API calls can be estimated. Each is cut off at depth, the age of the tenant's oldest event, since there is nothing older to
// fetch.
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
