package check

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/finding"
)

var monday = time.Date(2026, time.September, 7, 0, 0, 0, 0, time.UTC)

// office is a fake Box history of four weeks, with more events than the simulator could hold. Events are generated on demand, and
// an event's id is its sequence number.
type office struct {
	// before[i] is the number of events before second i of the four weeks.
	before    []int
	pageLimit int
}

// newOffice returns a history with perDay events a day on average. It is busy for the given hours on weekdays, and at other times
// runs at the fraction quiet of the busy rate.
func newOffice(perDay float64, hours int, quiet float64, pageLimit int) *office {
	busyHours := float64(5 * hours)
	peak := 7 * perDay / (busyHours + quiet*(168-busyHours)) / 3600
	random := rand.New(rand.NewPCG(1, 2))
	o := &office{before: make([]int, 4*week/time.Second), pageLimit: pageLimit}
	for second := 1; second < len(o.before); second++ {
		rate := peak
		if hour := second / 3600; hour/24%7 >= 5 || hour%24 < 8 || hour%24 >= 8+hours {
			rate *= quiet
		}
		o.before[second] = o.before[second-1] + int(math.Floor(2*rate*random.Float64()+random.Float64()))
	}
	return o
}

func (o *office) serve(w http.ResponseWriter, r *http.Request, _ http.Handler) {
	countAt := func(t time.Time) int { return o.before[max(0, t.Sub(monday)/time.Second)] }
	now, _ := http.ParseTime(w.Header().Get("Date"))
	from, err := time.Parse(time.RFC3339, r.FormValue("created_after"))
	if err != nil {
		from = now.Add(-14 * day)
	}
	position, _ := strconv.Atoi(r.FormValue("stream_position"))
	var entries []string
	for position = max(position, countAt(from)); position < countAt(now) && len(entries) < o.pageLimit; position++ {
		next, _ := slices.BinarySearch(o.before, position+1)
		entries = append(entries, fmt.Sprintf(`{"event_id":"%d","event_type":"LOGIN","created_at":%q}`,
			position, monday.Add(time.Duration(next-1)*time.Second).Format(time.RFC3339)))
	}
	fmt.Fprintf(w, `{"next_stream_position":%d,"entries":[%s]}`, position, strings.Join(entries, ","))
}

func TestEstimateIsWithinAFactorOfTwoAtAnyTimeOfTheWeek(t *testing.T) {
	step, volumes := 317*time.Minute, []float64{1_000, 1_000_000, 30_000}
	if testing.Short() {
		step, volumes = 16*step, volumes[:2]
	}
	for _, perDay := range volumes {
		for _, c := range []struct {
			hours     int
			quiet     float64
			pageLimit int
		}{{8, 0, 500}, {10, 0.05, 500}, {9, 0.02, 60}} {
			t.Run(fmt.Sprint(perDay, c), func(t *testing.T) {
				r := newRig(t, boxtest.Options{})
				r.box.Always(boxtest.RouteEvents, newOffice(perDay, c.hours, c.quiet, c.pageLimit).serve)
				var ratios []float64
				for now := monday.Add(15 * day); now.Before(monday.Add(22 * day)); now = now.Add(step) {
					r.box.Advance(now.Sub(r.box.Now()))
					report := r.run()
					require.Zero(t, report.Count(finding.Fail), report.Checks)
					require.NotNil(t, report.EventsPerDay, report.Checks)
					ratios = append(ratios, float64(*report.EventsPerDay)/perDay)
				}
				t.Logf("%.2f to %.2f of the truth, at %d times", slices.Min(ratios), slices.Max(ratios), len(ratios))
				assert.Greater(t, slices.Min(ratios), 0.5)
				assert.Less(t, slices.Max(ratios), 2.0)
			})
		}
	}
}

func TestAYoungTenantIsNotAveragedOverAWeekThatItLacks(t *testing.T) {
	report := newRig(t, boxtest.Options{}).fill(30*time.Hour, 10*time.Second).run()
	assert.InEpsilon(t, 8640, *report.EventsPerDay, 0.2)
}

func TestATenantInItsFirstHourIsCounted(t *testing.T) {
	report := newRig(t, boxtest.Options{}).fill(30*time.Minute, 500*time.Millisecond).run()
	assert.InEpsilon(t, 3600, *report.EventsPerDay, 0.2)
}

func TestABackfillCostsThePagesThatBoxHas(t *testing.T) {
	for name, c := range map[string]struct {
		age       time.Duration
		pageLimit int
	}{"three days old": {3 * day, 500}, "five days old": {5 * day, 500}, "three weeks old": {21 * day, 500}, "short pages": {21 * day, 50}} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, boxtest.Options{})
			tenant := newOffice(50_000, 24, 1, c.pageLimit)
			now := monday.Add(22 * day)
			born := tenant.before[(22*day-c.age)/time.Second]
			for second, n := range tenant.before {
				tenant.before[second] = max(0, n-born)
			}
			r.box.Advance(now.Sub(r.box.Now()))
			r.box.Always(boxtest.RouteEvents, tenant.serve)
			r.Backfill.Ago = 90 * day
			report := r.run()

			_, figure, _ := strings.Cut(strings.ReplaceAll(report.result(nameCalls).Detail.String(), ",", ""), "`backfill` takes ")
			var calls int
			_, err := fmt.Sscan(figure, &calls)
			require.NoError(t, err)
			assert.InEpsilon(t, tenant.before[22*day/time.Second]/c.pageLimit, calls, 0.25)
		})
	}
}

func TestCallsAreThoseOfTheConfig(t *testing.T) {
	now := time.Now()
	for name, c := range map[string]struct {
		change func(*Receiver)
		calls  int
		status finding.Status
		text   string
	}{
		"the examples' polls": {func(*Receiver) {}, 15_200, finding.OK, "about 86,400 events a day, and 15,200 calls a month"},
		"audit":               {func(r *Receiver) { r.Stream.AuditAfter = time.Hour }, 21_600, finding.OK, ""},
		"slow polls":          {func(r *Receiver) { r.Stream.PollInterval = time.Hour }, 7_240, finding.OK, ""},
		"just under half":     {func(r *Receiver) { r.Stream.PollInterval = 108 * time.Second }, 24_800, finding.OK, ""},
		"half":                {func(r *Receiver) { r.Stream.PollInterval = 107 * time.Second }, 25_000, finding.Warn, "`poll_interval: 2m` would take 22,400"},
		"default":             {func(r *Receiver) { r.Stream.PollInterval, r.Stream.AuditAfter = time.Minute, time.Hour }, 50_400, finding.Warn, "`poll_interval: 3m`"},
		"fast polls":          {func(r *Receiver) { r.Stream.PollInterval = 10 * time.Second }, 260_000, finding.Warn, "only 50,000 calls"},
		"small pages":         {func(r *Receiver) { r.Stream.PageSize = 50 }, 72_800, finding.Warn, "no interval between polls would"},
		"history":             {func(r *Receiver) { r.Stream.Type = box.StreamHistory }, 29_600, finding.Warn, "`poll_interval: 4m`"},
		"backfill":            {func(r *Receiver) { r.Backfill.Ago = 30 * day }, 15_200, finding.OK, "`backfill` takes 5,190 calls and 9 minutes"},
		"over a year":         {func(r *Receiver) { r.Backfill.Ago = 900 * day }, 15_200, finding.Warn, "`backfill` takes 63,100 calls"},
		"a near start":        {func(r *Receiver) { r.Stream.Start.Ago = time.Hour }, 15_200, finding.OK, "`start_at` takes 2,420 calls"},
		"reread": {
			func(r *Receiver) { r.Rereads = []dates.Period{{From: now.Add(-3 * day), To: now.Add(-2 * day)}} },
			15_200, finding.OK, "`reread` takes 178 calls",
		},
	} {
		t.Run(name, func(t *testing.T) {
			checker := &checker{Receiver: newRig(t, boxtest.Options{}).Receiver, tenant: &tenant{client: box.NewClient(box.Settings{})}}
			c.change(&checker.Receiver)
			report := &checker.report
			*report = newReport("box")
			checker.checkCalls(survey{volume: volume{1}, depth: historyReach, pageSize: box.MaxLimit})
			assert.Equal(t, c.calls, *report.CallsPerMonth)
			assertResult(t, report.result(nameCalls), c.status, c.text)
		})
	}
}
