package pace

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

const interval = time.Minute

var began = time.Date(2026, time.October, 1, 12, 0, 0, 0, time.UTC)

// source simulates Box: it returns the page for the given call. The page is never empty.
type source func(call int, now time.Time) Page

// tail simulates a busy stream that is caught up: each page's newest event is always the same delay old.
func tail(events int, delay time.Duration) source {
	return func(_ int, now time.Time) Page { return Page{Events: events, Newest: now.Add(-delay), Date: now} }
}

// burst simulates an endless backlog whose events all have the same date.
func burst(events int, age time.Duration) source {
	return func(_ int, now time.Time) Page { return Page{Events: events, Newest: began.Add(-age), Date: now} }
}

// backlog simulates a stream that is behind by the given number of pages, each a second fresher than the last, and is then caught
// up.
func backlog(pages int, full bool) source {
	return func(call int, now time.Time) Page {
		return Page{Events: 5, Full: full && call < pages, Newest: now.Add(-time.Duration(max(0, pages-call)) * time.Second), Date: now}
	}
}

func TestPace(t *testing.T) {
	// A callRun is a number of calls made with no wait between them, and the wait that follows.
	type callRun struct {
		calls int
		wait  time.Duration
	}
	poll := callRun{1, interval}
	paused := func(calls int) callRun { return callRun{calls, 4 * time.Second} }

	for name, c := range map[string]struct {
		source source
		want   []callRun
	}{
		"dateJitter: a flood that looks 3 s late is on time":      {tail(300, 3*time.Second), []callRun{poll, poll}},
		"dateJitter: one that is 4 s late is looked into, once":   {tail(300, 4*time.Second), []callRun{paused(3), poll, poll}},
		"trickle: the last of 10 events may be half a poll old":   {tail(10, 32*time.Second), []callRun{poll, poll}},
		"trickle: any older is looked into":                       {tail(10, 33*time.Second), []callRun{paused(3), poll}},
		"trickle: a late page of 5 costs one more call":           {tail(5, 20*time.Minute), []callRun{paused(2), poll}},
		"trickle: one of 6 is more like a backlog, and costs two": {tail(6, 20*time.Minute), []callRun{paused(3), poll}},
		"oldBacklog: Box itself may be an hour late":              {tail(5, time.Hour), []callRun{paused(2), poll}},
		"oldBacklog: anything older allows more idle pages":       {tail(5, time.Hour+time.Second), []callRun{paused(4), poll}},
		"maxIdlePages: a backlog ends in 9 calls at the tail":     {backlog(100, false), []callRun{paused(101 + 9), poll}},
		"full pages are always followed":                          {backlog(2, true), []callRun{paused(3 + 3), poll}},
		"Pause and burstGrowth: a dense burst drains in 3 pauses": {burst(30, 10*time.Minute), []callRun{paused(3), paused(19), paused(259), paused(4099)}},
		"wrongBacklog: the oldest real burst drains as well":      {burst(30, 59*24*time.Hour), []callRun{paused(5), paused(21), paused(261)}},
		"wrongBacklog: a date that is stuck is chased once":       {burst(30, 60*24*time.Hour), []callRun{paused(5), paused(13), paused(5)}},
	} {
		pace, now, call := Pace{}.AfterEmptyPage(), began, 0
		var got []callRun
		for range c.want {
			var r callRun
			for ; r.wait == 0 && r.calls < 10_000; r.calls, call = r.calls+1, call+1 {
				pace, r.wait = pace.AfterPage(c.source(call, now), interval)
			}
			got, now = append(got, r), now.Add(r.wait)
		}
		assert.Equal(t, c.want, got, name)
	}
}
