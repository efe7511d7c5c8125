//go:build e2e

package e2e

import (
	"flag"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"text/template"
	"time"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

// This file stands in for Loki's ruler. It turns lines into series as Loki's manual describes it, with Go's own
// templates as Loki does. What a query then does with the series is PromQL, which Prometheus evaluates.

var promtool = flag.String("promtool", "", "the promtool that `make check-content` installs")

var (
	lokiRange = regexp.MustCompile(`(?s)(count|max|min)_over_time\(\{service_name="box"\}(.*?) \[(\d+)h\](?: offset (\d+)h)?\)(?: by \((.*?)\))?`)
	lokiStage = regexp.MustCompile("^\\s*\\| (?:(\\w+)(=~|!=|=)\"(.*?)\"|label_format (\\w+)=`(.*?)`|unwrap (\\w+))")
)

type lokiLine struct {
	at     time.Time
	labels map[string]string
}

// pass runs the stages of a pipeline, and returns the line's value unless a filter drops it.
func (l *lokiLine) pass(t *testing.T, stages string) (value int64, kept bool) {
	t.Helper()
	number := func(v any) int64 {
		n, err := strconv.ParseInt(fmt.Sprint(v), 10, 64)
		require.NoError(t, err)
		return n
	}
	for value = 1; stages != ""; {
		stage := lokiStage.FindStringSubmatch(stages)
		require.NotNil(t, stage, "the stand-in does not know %s", stages)
		stages = stages[len(stage[0]):]
		switch has, operator, wanted := l.labels[stage[1]], stage[2], stage[3]; {
		case operator == "=" && has != wanted, operator == "!=" && has == wanted, operator == "=~" && !regexp.MustCompile(wanted).MatchString(has):
			return 0, false
		case stage[4] != "":
			var text strings.Builder
			require.NoError(t, template.Must(template.New("").Funcs(template.FuncMap{
				"__timestamp__": func() time.Time { return l.at.In(time.FixedZone("the server's", 5*3600+1800)) },
				"unixEpoch":     func(at time.Time) string { return strconv.FormatInt(at.Unix(), 10) },
				"sub":           func(a, b any) int64 { return number(a) - number(b) },
				"div":           func(a, b any) int64 { return number(a) / number(b) },
			}).Parse(stage[5])).Execute(&text, l.labels))
			l.labels[stage[4]] = text.String()
		case stage[6] != "":
			value = number(l.labels[stage[6]])
		}
	}
	return value, true
}

// lokiSeries evaluates one match of lokiRange, whose range includes its end but not its start.
func lokiSeries(t *testing.T, match []string, records []madeUpRecord, now time.Time) map[string]int64 {
	t.Helper()
	length, err := time.ParseDuration(match[3] + "h")
	require.NoError(t, err)
	offset, err := time.ParseDuration("0" + match[4] + "h")
	require.NoError(t, err)
	series := map[string]int64{}
	for _, record := range records {
		if age := now.Sub(record.at) - offset; age < 0 || age >= length {
			continue
		}
		line := lokiLine{record.at, map[string]string{}}
		for _, attributes := range []map[string]any{record.resource, record.attributes} {
			for name, value := range attributes {
				line.labels[strings.ReplaceAll(name, ".", "_")] = fmt.Sprint(value)
			}
		}
		value, kept := line.pass(t, match[2])
		if !kept {
			continue
		}
		if match[5] != "" {
			maps.DeleteFunc(line.labels, func(name, _ string) bool { return !slices.Contains(strings.Split(match[5], ", "), name) })
		}
		key := promLabels(line.labels)
		if old, seen := series[key]; seen {
			value = map[string]int64{"count": old + 1, "max": max(old, value), "min": min(old, value)}[match[1]]
		}
		series[key] = value
	}
	return series
}

func promLabels(labels map[string]string) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		if labels[name] != "" {
			pairs = append(pairs, fmt.Sprintf("%s=%q", name, labels[name]))
		}
	}
	return "{" + strings.Join(pairs, ",") + "}"
}

// lokiTrails have hours that are whole, but for the ones that are given.
func lokiTrails() map[string][]madeUpHour {
	trail := func(enterprise string, since, last int, changed ...madeUpHour) (hours []madeUpHour) {
		for ago := since; ago >= last; ago-- {
			hour := madeUpHour{enterprise, ago, []madeUpReceipt{{2, since}}, []string{fmt.Sprint("a", ago), fmt.Sprint("b", ago)}, ""}
			if i := slices.IndexFunc(changed, func(h madeUpHour) bool { return h.ago == ago }); i >= 0 {
				hour = changed[i]
			}
			hours = append(hours, hour)
		}
		return hours
	}
	unaudited := func(enterprise string, ago int, problem string) madeUpHour {
		return madeUpHour{enterprise, ago, nil, []string{fmt.Sprint("c", ago)}, problem}
	}
	return map[string][]madeUpHour{
		"whole, and longer than the range": append(trail("1", 100, 8), unaudited("1", 7, ""), unaudited("1", 1, "")),
		"whole, without an enterprise":     append(trail("", 20, 7), unaudited("", 21, "")),
		"a first day":                      {unaudited("1", 23, ""), unaudited("1", 1, "")},
		"no receipt, beside a whole trail": append(trail("1", 30, 8), unaudited("2", 25, noReceiptAtAll)),
		"nothing":                          {{problem: noReceiptAtAll}},
		"receipts have stopped":            append(trail("1", 30, 12), madeUpHour{"1", 11, nil, nil, "no receipt"}, unaudited("1", 8, "no receipt")),
		"holes, beside a whole trail": slices.Concat(trail("2", 60, 8), trail("1", 60, 8,
			madeUpHour{"1", 60, nil, nil, "no receipt"},
			madeUpHour{"1", 50, []madeUpReceipt{{1, 60}, {2, 60}}, []string{"a", ofAUser}, "events missing"},
			madeUpHour{"1", 45, []madeUpReceipt{{1, 60}}, nil, "events missing"},
			madeUpHour{"1", 40, []madeUpReceipt{{0, 60}}, nil, ""},
			madeUpHour{"1", 33, nil, nil, "no receipt"},
			unaudited("1", 32, "no receipt"),
			madeUpHour{"1", 31, nil, nil, ""}, // no line is left of it, and no receipt beside it
			madeUpHour{"1", 30, nil, nil, "no receipt"},
		)),
	}
}

func TestLokiDailyCheckListsTheHoursThatAreWrong(t *testing.T) {
	if *promtool == "" {
		t.Skip("run make check-content")
	}
	var file struct {
		Groups [1]struct{ Rules [1]struct{ Expr string } }
	}
	require.NoError(t, yaml.Unmarshal([]byte(readFile(t, "../content/loki/receipts-rule.yaml")), &file))
	hour := time.Date(2026, time.September, 1, 3, 0, 0, 0, time.UTC)

	for name, hours := range lokiTrails() {
		t.Run(name, func(t *testing.T) {
			records, _ := madeUpTrail{hours: hours}.records(hour)
			want := []object{}
			for _, h := range hours {
				labels := map[string]string{"box_enterprise_id": h.enterprise, "problem": h.problem}
				if h.problem != noReceiptAtAll {
					labels["reread"] = rereadEntry(hour.Add(-time.Duration(h.ago) * time.Hour))
				}
				if h.problem != "" {
					want = append(want, object{"labels": promLabels(labels), "value": 1})
				}
			}
			// The ruler's minute follows from a hash of the group's name.
			var tests []object
			for _, minute := range []time.Duration{0, 23, 59} {
				var inputs []object
				ranges := 0
				expr := lokiRange.ReplaceAllStringFunc(file.Groups[0].Rules[0].Expr, func(text string) string {
					ranges++
					metric := fmt.Sprint("range", ranges)
					for labels, value := range lokiSeries(t, lokiRange.FindStringSubmatch(text), records, hour.Add(minute*time.Minute)) {
						inputs = append(inputs, object{"series": metric + labels, "values": strconv.FormatInt(value, 10)})
					}
					return metric
				})
				tests = append(tests, object{"interval": "1m", "input_series": inputs, "promql_expr_test": []object{
					{"expr": "count without () (" + expr + ")", "eval_time": "0m", "exp_samples": want},
				}})
			}
			text, err := yaml.Marshal(object{"tests": tests})
			require.NoError(t, err)
			dir := t.TempDir()
			writeFile(t, dir+"/test.yaml", string(text))
			run(t, dir, nil, *promtool, "test", "rules", "test.yaml")
		})
	}
}
