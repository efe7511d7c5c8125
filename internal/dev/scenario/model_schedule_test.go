package scenario

import (
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/dev/boxtest"
)

const (
	// Whatever the ids reach back to, an event may be an hour late, or five minutes when following admin_logs.
	safeLateness        = 55 * time.Minute
	safeHistoryLateness = 3 * time.Minute
	maxLateness         = 3 * time.Hour
	auditAfter          = maxLateness + time.Hour

	maxFreeze = 21 * time.Hour
	// slowRate is a rate limit under which a backlog takes hours.
	slowRate = 1

	maxBurstEvents = 120
	maxBurstStep   = 2 * time.Minute
	maxBurstLength = maxBurstEvents*maxBurstStep + maxLateness
)

// schedule is a tenant, a config, and what happens to them.
type schedule struct {
	// Seed decides the receiver's jitter, and how long each request is on its way.
	Seed              uint64
	Box               boxtest.Options
	Skew              time.Duration
	Stream            boxreceiver.StreamType
	Start             start
	StartAge          time.Duration
	PageSize          int
	Concurrency       int
	MaxIDs            int
	PollInterval      time.Duration
	Policy            boxreceiver.ErrorPolicy
	RequestsPerMinute int
	// Jobs says that there may be backfills and re-reads. Backfill is that of the first start, and AtSeam a burst around that start.
	Jobs     bool
	Backfill time.Duration
	AtSeam   burst
	// Audits says that the audit may be on, and Audit that it is at first.
	Audits, Audit bool
	Backlog       []burst
	Actions       []action
}

type start string

const (
	startEnd       start = "end"
	startBeginning start = "beginning"
	startAtAge     start = "a time"
)

type burst struct {
	Events          int
	Age, Step, Late time.Duration
	OddDate         string
	OffLive         bool
}

type actionKind string

const (
	actPublish       actionKind = "publish"
	actWait          actionKind = "wait"
	actMoveBoxClock  actionKind = "move only Box's clock"
	actBoxFaults     actionKind = "fail calls for events"
	actTokenFaults   actionKind = "expire the token and fail its renewal"
	actHistoryOutage actionKind = "only history fails"
	actFreeze        actionKind = "history stands still, and events are published meanwhile"
	actReload        actionKind = "SIGHUP with a longer backfill or another re-read"
	actBoxOutage     actionKind = "Box outage"
	actRefusals      actionKind = "refuse pages"
	actBePicky       actionKind = "refuse single events, or large batches"
	actBackendOutage actionKind = "backend outage"
	actDiskFaults    actionKind = "fail writes"
	actCrash         actionKind = "crash"
	actRestart       actionKind = "restart"
)

type refusal string

const (
	refuseRetryably    refusal = "retryable"
	refusePermanently  refusal = "permanent"
	refuseAfterStoring refusal = "stored, then failed"
	refuseAfterHanging refusal = "hang"
)

// action uses the fields that its kind needs, and prints only those.
type action struct {
	Kind        actionKind
	For         time.Duration
	Count       int
	Concurrency int
	Audit       bool
	Burst       burst
	// Backfill is measured from the first start. A re-read begins RereadAge ago, and is RereadFor long.
	Backfill, RereadAge, RereadFor time.Duration
	Fault                          string
	Refusal                        refusal
	Keeps                          boxtest.Keeps
	MaxBatch                       int
	Applied                        uint64
}

func (a action) GoString() string {
	words := []string{"\n\t" + string(a.Kind)}
	for field, value := range reflect.ValueOf(a).Fields() {
		if field.Name != "Kind" && !value.IsZero() {
			words = append(words, fmt.Sprintf("%s=%+v", field.Name, value))
		}
	}
	return strings.Join(words, " ")
}

func (b burst) GoString() string { return fmt.Sprintf("%+v", b) }

var boxFaults = map[string]func(*boxtest.Box) boxtest.Fault{
	"401": func(*boxtest.Box) boxtest.Fault { return boxtest.Body(http.StatusUnauthorized, "") },
	"429": func(*boxtest.Box) boxtest.Fault {
		return boxtest.Status(http.StatusTooManyRequests, "Retry-After", "100")
	},
	"500":      func(*boxtest.Box) boxtest.Fault { return boxtest.Status(http.StatusInternalServerError) },
	"hang":     func(*boxtest.Box) boxtest.Fault { return boxtest.Hang() },
	"cut off":  func(*boxtest.Box) boxtest.Fault { return boxtest.CutOff(0.9) },
	"html":     func(*boxtest.Box) boxtest.Fault { return boxtest.ProxyPage() },
	"position": func(*boxtest.Box) boxtest.Fault { return boxtest.RejectPosition() },
	"502 dated a month ahead": func(box *boxtest.Box) boxtest.Fault {
		return boxtest.Status(http.StatusBadGateway, "Date", box.Now().Add(30*day).Format(http.TimeFormat))
	},
}

func pick[T any](t *rapid.T, label string, values ...T) T {
	return rapid.SampledFrom(values).Draw(t, label)
}

func drawSchedule(t *rapid.T) schedule {
	s := schedule{
		Seed:              rapid.Uint64().Draw(t, "seed"),
		Box:               pick(t, "reading", boxtest.Readings()...),
		Skew:              pick(t, "skew", 0, 7*time.Hour, -7*time.Hour),
		Stream:            pick(t, "stream", boxreceiver.StreamTypeAdminLogsStreaming, boxreceiver.StreamTypeAdminLogsStreaming, boxreceiver.StreamTypeAll, boxreceiver.StreamTypeAdminLogs),
		Start:             pick(t, "start", startAtAge, startEnd, startBeginning),
		StartAge:          pick(t, "start age", 60*day, 20*day, 13*day, 2*day),
		PageSize:          pick(t, "page size", 20, 3, 500),
		Concurrency:       pick(t, "concurrency", 1, 4, 16),
		MaxIDs:            pick(t, "dedupe_max_ids", 100_000, 100_000, 50, 0),
		PollInterval:      pick(t, "poll interval", 6*time.Hour, time.Hour),
		Policy:            pick(t, "policy", boxreceiver.ErrorPolicySetAside, boxreceiver.ErrorPolicyHold),
		RequestsPerMinute: pick(t, "requests_per_minute", 600, 600, 600, slowRate),
	}
	if s.Jobs = s.Stream == boxreceiver.StreamTypeAdminLogsStreaming && pick(t, "jobs", true, false); s.Jobs {
		s.Backfill = pick(t, "backfill", 30*time.Hour, 0, 16*day, 50*day)
	}
	// Each hour costs the audit a call, so its schedules are fewer and shorter.
	longest := 250 * day // within Box's year, so that history holds every event
	if s.Stream != boxreceiver.StreamTypeAll && s.MaxIDs > 0 && pick(t, "audits", false, true) {
		s.Audits, s.Audit, longest = true, pick(t, "audit", true, false), 35*day
	}
	s.Box.ShortPages = pick(t, "short pages", 0, 7)
	s.Box.Repeats = pick(t, "repeats", 0, 2)
	s.Box.Reorder = pick(t, "reorder", false, true)

	// No burst of the backlog straddles a start, so each is wholly due or wholly not.
	ages := []time.Duration{day, 12*day + time.Hour, 13*day - time.Hour, 14*day - 2*time.Hour}
	if s.Start != startBeginning || s.Stream == boxreceiver.StreamTypeAdminLogs {
		ages = append(ages, 15*day, 19*day, 45*day, 70*day)
	}
	s.Backlog = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) burst {
		b := drawBurst(t, s)
		b.Age = pick(t, "age", ages...)
		return b
	}), 0, 5).Draw(t, "backlog")

	if s.Backfill > 0 && s.Start == startEnd {
		s.AtSeam = drawBurst(t, s)
		s.AtSeam.Age = pick(t, "age at the seam", 20*time.Second, 30*time.Minute, 3*time.Hour)
	}

	s.Actions = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) action { return drawAction(t, s) }), 4, 30).Draw(t, "actions")
	for i := range s.Actions {
		if s.Actions[i].For > longest {
			s.Actions[i].For = time.Hour
		}
		longest -= s.Actions[i].For
	}
	return s
}

func (s schedule) safeLateness() time.Duration {
	if s.Stream == boxreceiver.StreamTypeAdminLogs {
		return safeHistoryLateness
	}
	return safeLateness
}

func drawBurst(t *rapid.T, s schedule) burst {
	return burst{
		Events:  pick(t, "events", 1, 5, 40, maxBurstEvents),
		Step:    pick(t, "step", 0, 400*time.Millisecond, 20*time.Second, maxBurstStep),
		Late:    pick(t, "late", 0, 30*time.Second, s.safeLateness(), maxLateness),
		OffLive: s.Audits && pick(t, "off the live stream", true, false),
		OddDate: pick(t, "odd date", "", "", "2099-01-01T00:00:00Z", "yesterday"),
	}
}

func drawAction(t *rapid.T, s schedule) action {
	a := action{Kind: pick(t, "kind", actPublish, actWait, actCrash, actPublish, actRestart, actRefusals, actBoxFaults, actBePicky,
		actDiskFaults, actBackendOutage, actPublish, actMoveBoxClock, actBoxOutage, actTokenFaults, actHistoryOutage, actFreeze, actReload)}
	pause := func() time.Duration {
		return pick(t, "pause", 0, 300*time.Millisecond, 3*time.Second, 20*time.Minute, 5*time.Hour, 2*day,
			12*day+23*time.Hour, 13*day+12*time.Hour, 15*day, 30*day)
	}
	switch a.Kind {
	case actPublish:
		a.Burst = drawBurst(t, s)
	case actWait, actMoveBoxClock, actBoxOutage, actHistoryOutage, actBackendOutage:
		a.For = pause()
	case actFreeze:
		a.For, a.Burst = pick(t, "freeze", maxFreeze, 2*time.Hour), drawBurst(t, s)
	case actReload:
		if s.Jobs && pick(t, "re-read", true, false) {
			a.RereadAge = pick(t, "re-read from", 6*time.Hour, 20*time.Minute, 25*time.Hour, 20*day)
			a.RereadFor = pick(t, "re-read for", 5*time.Hour, 10*time.Minute, 2*day)
		} else if s.Jobs {
			a.Backfill = pick(t, "backfill", 30*time.Hour, 13*day, 19*day-time.Hour, 75*day)
		}
	case actBoxFaults, actTokenFaults:
		a.Fault, a.Count = pick(t, "fault", slices.Sorted(maps.Keys(boxFaults))...), rapid.IntRange(1, 4).Draw(t, "count")
	case actRefusals:
		a.Refusal = pick(t, "refusal", refuseRetryably, refusePermanently, refuseAfterStoring, refuseAfterHanging)
		a.Count = rapid.IntRange(1, 4).Draw(t, "count")
	case actBePicky:
		a.Count, a.MaxBatch = pick(t, "one event in", 0, 50, 3, 1), pick(t, "largest batch", 0, 7, 1)
		a.Keeps = pick(t, "keeps", boxtest.KeepsNothing, boxtest.KeepsPrefix, boxtest.KeepsGood)
	case actDiskFaults:
		a.Applied, a.Count = rapid.Uint64Range(0, 15).Draw(t, "applied"), rapid.IntRange(1, 6).Draw(t, "count")
	case actCrash:
		a.Count = rapid.IntRange(1, 40).Draw(t, "steps before the crash")
		fallthrough
	case actRestart:
		a.For, a.Concurrency = pause(), pick(t, "concurrency", 1, 4, 16)
		a.Audit = s.Audits && pick(t, "audit", true, true, false)
	}
	return a
}
