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
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const (
	// However few event ids are stored, the receiver delivers an event that is an hour late, or five minutes late when it
	// follows admin_logs.
	safeLateness        = 55 * time.Minute
	safeHistoryLateness = 3 * time.Minute
	maxLateness         = 3 * time.Hour
	// longestAuditAfter, like the shortest, is above maxLateness.
	longestAuditAfter = 6 * time.Hour
	// leaseDuration is long, so that weeks of renewals are few.
	leaseDuration = 4 * time.Hour

	maxHistoryStall = 21 * time.Hour
	// slowRate is a rate limit under which a backlog takes hours.
	slowRate = 1

	maxBurstEvents = 120
	maxBurstStep   = 2 * time.Minute
	maxBurstLength = maxBurstEvents*maxBurstStep + maxLateness
)

// schedule is a tenant, a config, and what happens to them.
type schedule struct {
	// Seed decides the receiver's jitter, and how long each request is on its way.
	Seed     uint64
	Box      boxtest.Options
	Skew     time.Duration
	Stream   boxreceiver.StreamType
	Start    start
	StartAge time.Duration
	Keys     keys
	// Jobs says that there may be backfills and re-reads. Backfill is that of the first start, and AtLiveStart a burst around that start.
	Jobs        bool
	Backfill    time.Duration
	AtLiveStart burst
	// StalledFor is how long history has been stalled at the first start. The whole stall lasts maxHistoryStall.
	StalledFor time.Duration
	// Audits says that the audit may be on, and Slow that requests_per_minute may be slowRate.
	Audits, Slow bool
	// Filters says that the events have several types, and that the config may filter them.
	Filters bool
	// Replicas is how many receivers share a database. With none, there is one on a file.
	Replicas int
	// SQL makes that database db_storage, which is written key by key, so that any fault can come between two keys.
	SQL     bool
	Backlog []burst
	Actions []action
}

// keys are those that may change at any restart.
type keys struct {
	PageSize, Concurrency, MaxIDs, RequestsPerMinute int
	PollInterval, AuditAfter                         time.Duration
	Policy                                           boxreceiver.ErrorPolicy
	// AsAdmin signs in as a user, which does not tell the enterprise.
	AsAdmin bool
	// Only and Except are event_types and exclude_event_types, with commas between the types.
	Only, Except string
}

func (k keys) GoString() string { return fmt.Sprintf("%+v", k) }

type start string

const (
	startEnd       start = "end"
	startBeginning start = "beginning"
	startAtAge     start = "a time"
	// startNextYear is a slip of the pen, which a later reload corrects to end.
	startNextYear start = "next year"
)

type burst struct {
	Events          int
	Age, Step, Late time.Duration
	OddDate         string
	OffLive         bool
	// Types are the event types, which the events take in turn.
	Types string
}

type actionKind string

const (
	actPublish       actionKind = "publish"
	actWait          actionKind = "wait"
	actMoveBoxClock  actionKind = "move only Box's clock"
	actBoxFaults     actionKind = "fail calls for events"
	actTokenFaults   actionKind = "expire the token and fail its renewal"
	actHistoryOutage actionKind = "only history fails"
	actStallHistory  actionKind = "history stalls, and events are published meanwhile"
	actReload        actionKind = "SIGHUP with another backfill, another re-read or a corrected start_at"
	actBoxOutage     actionKind = "Box outage"
	actRejections    actionKind = "reject pages"
	actBePicky       actionKind = "reject single events, or large batches"
	actBackendOutage actionKind = "backend outage"
	actDiskFaults    actionKind = "fail writes"
	actCrash         actionKind = "crash"
	actRestart       actionKind = "restart"
	actRecover       actionKind = "Box outage, before and after which all is well"
	actForgetKeys    actionKind = "keys vanish"

	actRollout    actionKind = "start a replica, and then stop the oldest"
	actKill       actionKind = "kill a replica, and start another"
	actPause      actionKind = "pause a replica"
	actSlowStore  actionKind = "the database is slow"
	actCutOff     actionKind = "the database is cut off"
	actLateWrites actionKind = "writes land late"
	actEmptyStore actionKind = "the database is emptied"
	actDropTable  actionKind = "the database loses its table"
	actOlderCopy  actionKind = "the database goes back to an older copy"
)

type rejection string

const (
	rejectRetryably    rejection = "retryable"
	rejectPermanently  rejection = "permanent"
	rejectAfterStoring rejection = "stored, then failed"
	rejectAfterHanging rejection = "hang"
)

// action uses the fields that its kind needs, and prints only those.
type action struct {
	Kind  actionKind
	For   time.Duration
	Count int
	// Keys are the config keys to change to. The zero value leaves the config as it is.
	Keys keys
	// Replica is the number of the replica to act on, counted from the leader.
	Replica int
	Latency time.Duration
	// Key selects the storage keys that vanish, by a part of their names. The key "state" never vanishes.
	Key     string
	Correct bool
	// Afresh kills the leader just as the database loses data, and starts a new replica, which has no copy, beside the standby.
	Afresh bool
	Burst  burst
	// Backfill is measured from the first start. A re-read begins RereadAge ago, and is RereadFor long.
	Backfill, RereadAge, RereadFor time.Duration
	Fault                          string
	Rejection                      rejection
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
	"position": func(*boxtest.Box) boxtest.Fault { return boxtest.RefusePosition() },
	"502 dated a month ahead": func(box *boxtest.Box) boxtest.Fault {
		return boxtest.Status(http.StatusBadGateway, "Date", box.Now().Add(30*day).Format(http.TimeFormat))
	},
}

func pick[T any](t *rapid.T, label string, values ...T) T {
	return rapid.SampledFrom(values).Draw(t, label)
}

func drawKeys(t *rapid.T, s schedule) keys {
	k := keys{
		PageSize:          pick(t, "page size", 20, 3, 500),
		Concurrency:       pick(t, "concurrency", 1, 4, 16),
		MaxIDs:            pick(t, "dedupe_max_ids", 100_000, 100_000, 100_000, 50, 0),
		RequestsPerMinute: 600,
		PollInterval:      pick(t, "poll interval", time.Hour, 6*time.Hour),
		Policy:            pick(t, "policy", boxreceiver.ErrorPolicySetAside, boxreceiver.ErrorPolicyHold),
		AsAdmin:           s.Stream != boxreceiver.StreamTypeAll && pick(t, "as an admin", false, false, true),
	}
	if s.Filters {
		filter := pick(t, "filter", keys{}, keys{Except: "PREVIEW"}, keys{Only: "LOGIN"}, keys{Except: "PREVIEW,DOWNLOAD"}, keys{Only: "LOGIN,PREVIEW"})
		k.Only, k.Except = filter.Only, filter.Except
	}
	if s.Slow {
		k.RequestsPerMinute = pick(t, "requests_per_minute", slowRate, 600)
	}
	if s.Audits && k.MaxIDs > 0 {
		k.AuditAfter = pick(t, "audit_after", maxLateness+time.Hour, longestAuditAfter, longestAuditAfter, 0)
	}
	return k
}

func drawSchedule(t *rapid.T) schedule {
	const live = boxreceiver.StreamTypeAdminLogsStreaming
	s := schedule{
		Seed:     rapid.Uint64().Draw(t, "seed"),
		Box:      pick(t, "reading", boxtest.Readings()...),
		Skew:     pick(t, "skew", 20*time.Minute, 0, 7*time.Hour, -7*time.Hour-10*time.Minute),
		Stream:   pick(t, "stream", live, live, live, boxreceiver.StreamTypeAll, boxreceiver.StreamTypeAdminLogs),
		Start:    pick(t, "start", startEnd, startAtAge, startBeginning),
		StartAge: pick(t, "start age", 60*day, 20*day, 13*day, 2*day),
		Slow:     pick(t, "slow", false, false, false, true),
		Filters:  pick(t, "filters", false, true),
		Replicas: pick(t, "replicas", 0, 0, 0, 0, 1, 2, 3),
	}
	s.SQL = s.Replicas > 0 && pick(t, "SQL", false, true)
	if s.Jobs = s.Stream == live && pick(t, "jobs", true, true, false); s.Jobs {
		s.Backfill = pick(t, "backfill", 30*time.Hour, 30*time.Hour, 0, 16*day, 50*day)
	}
	if s.Backfill > 0 {
		s.Start, s.StartAge = pick(t, "start beside a backfill", startEnd, startAtAge, startNextYear, s.Start), pick(t, "age", time.Minute, s.StartAge)
		s.StalledFor = pick(t, "stalled for", 0, 12*time.Hour, 2*time.Hour)
	}
	// Each hour costs the audit a call and a lease its renewals, so those schedules are shorter.
	longest := 250 * day // within Box's year, so that history holds every event
	if s.Audits = s.Stream != boxreceiver.StreamTypeAll && pick(t, "audits", true, false); s.Audits || s.Replicas > 0 || s.Start == startNextYear {
		longest = 35 * day
	}
	s.Keys = drawKeys(t, s)
	s.Box.ShortPages = pick(t, "short pages", 0, 7)
	s.Box.Duplicates = pick(t, "duplicates", 0, 2)
	s.Box.Reorder = pick(t, "reorder", false, true)

	ages := []time.Duration{day, 12*day + time.Hour, 13*day - time.Hour, 14*day - 2*time.Hour}
	if s.Start != startBeginning || s.Stream == boxreceiver.StreamTypeAdminLogs {
		ages = append(ages, 15*day, 19*day, 45*day, 70*day)
	}
	s.Backlog = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) burst {
		b := drawBurst(t, s)
		b.Age = pick(t, "age", ages...)
		return b
	}), 0, 5).Draw(t, "backlog")

	if s.Backfill > 0 {
		s.AtLiveStart = drawBurst(t, s)
		s.AtLiveStart.Age = pick(t, "age at the live start", 20*time.Second, 30*time.Minute, 3*time.Hour, 11*time.Hour)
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
	b := burst{
		Events:  pick(t, "events", 1, 5, 40, maxBurstEvents),
		Step:    pick(t, "step", 0, 400*time.Millisecond, 20*time.Second, maxBurstStep),
		Late:    pick(t, "late", 0, 30*time.Second, s.safeLateness(), maxLateness),
		OffLive: s.Audits && pick(t, "off the live stream", true, false),
		OddDate: pick(t, "odd date", "", "", "2099-01-01T00:00:00Z", "yesterday"),
		Types:   "LOGIN",
	}
	if s.Filters {
		b.Types = pick(t, "types", "LOGIN,PREVIEW,DOWNLOAD,PREVIEW,LOGIN", "PREVIEW", "LOGIN")
	}
	return b
}

func drawAction(t *rapid.T, s schedule) action {
	kinds := []actionKind{
		actRecover, actPublish, actWait, actCrash, actPublish, actRestart, actRejections, actBoxFaults, actBePicky, actDiskFaults, actBackendOutage,
		actPublish, actMoveBoxClock, actBoxOutage, actTokenFaults, actHistoryOutage, actStallHistory, actReload, actReload, actStallHistory,
	}
	if s.Replicas > 0 {
		kinds = append(kinds, actRollout, actKill, actPause, actSlowStore, actCutOff, actLateWrites, actEmptyStore, actDropTable, actOlderCopy, actForgetKeys, actBePicky)
	}
	a := action{Kind: pick(t, "kind", kinds...)}
	pause := func() time.Duration {
		return pick(t, "pause", 0, 300*time.Millisecond, 3*time.Second, 20*time.Minute, 5*time.Hour, 2*day,
			12*day+23*time.Hour, 13*day+12*time.Hour, 15*day, 30*day)
	}
	switch a.Kind {
	case actPublish:
		a.Burst = drawBurst(t, s)
	case actWait, actMoveBoxClock, actBoxOutage, actHistoryOutage, actBackendOutage:
		a.For = pause()
	case actStallHistory:
		a.For, a.Burst = pick(t, "stall", maxHistoryStall, 2*time.Hour), drawBurst(t, s)
	case actRecover:
		a.For = pick(t, "outage", 5*time.Hour, 9*time.Hour)
	case actReload:
		if a.Correct = pick(t, "correct start_at", true, false); s.Jobs && pick(t, "re-read", true, false) {
			a.RereadAge = pick(t, "re-read from", 6*time.Hour, 20*time.Minute, 25*time.Hour, 20*day)
			a.RereadFor = pick(t, "re-read for", 5*time.Hour, 10*time.Minute, 2*day)
		} else if s.Jobs {
			a.Backfill = pick(t, "backfill", 30*time.Hour, 13*day, 19*day-time.Hour, 75*day, 2*time.Hour)
		}
	case actForgetKeys:
		a.Key = pick(t, "keys", "set_aside", "", "seen/", "history/", "/state", "lease")
	case actRollout, actKill, actPause, actSlowStore, actCutOff, actLateWrites:
		a.For = pick(t, "for", 300*time.Millisecond, 3*time.Second, 20*time.Minute, 3*leaseDuration)
		a.Replica, a.Count = pick(t, "replica", 0, 0, 1, 2), rapid.IntRange(1, 4).Draw(t, "count")
		a.Latency = pick(t, "latency", 2*time.Second, 20*time.Second, time.Minute)
	case actEmptyStore, actDropTable, actOlderCopy:
		a.Burst, a.For = drawBurst(t, s), pick(t, "age of the copy", 3*time.Second, 20*time.Minute, 3*leaseDuration)
		a.Afresh = s.Replicas > 1 && pick(t, "the leader starts afresh", true, false)
	case actBoxFaults, actTokenFaults:
		a.Fault, a.Count = pick(t, "fault", slices.Sorted(maps.Keys(boxFaults))...), rapid.IntRange(1, 4).Draw(t, "count")
	case actRejections:
		a.Rejection = pick(t, "rejection", rejectRetryably, rejectPermanently, rejectAfterStoring, rejectAfterHanging)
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
		if a.For = pause(); pick(t, "change keys", false, true) {
			a.Keys = drawKeys(t, s)
		}
	}
	return a
}
