package demo

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Detection is a file that `make content` has generated.
type Detection struct {
	Name, Title, Level, Query string
	// Window is how far back a correlation counts. A plain rule has none.
	Window time.Duration
}

var generated = regexp.MustCompile(`^# (.*) \((\w+)\)\n#.*\n(?:_time:(\S+))?`)

// ReadDetections reads a folder of generated LogsQL.
func ReadDetections(dir string) ([]Detection, error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var detections []Detection
	for _, file := range files {
		text, err := os.ReadFile(filepath.Clean(filepath.Join(dir, file.Name())))
		if err != nil {
			return nil, err
		}
		head := generated.FindStringSubmatch(string(text))
		if head == nil {
			return nil, fmt.Errorf("%s in %s was not written by `make content`", file.Name(), dir)
		}
		window, err := parseWindow(cmp.Or(head[3], "0s"))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file.Name(), err)
		}
		name := strings.TrimSuffix(file.Name(), ".logsql")
		detections = append(detections, Detection{Name: name, Title: head[1], Level: head[2], Query: string(text), Window: window})
	}
	return detections, nil
}

// parseWindow also reads days, which Sigma has and Go has not.
func parseWindow(text string) (time.Duration, error) {
	if days, ok := strings.CutSuffix(text, "d"); ok {
		hours, err := time.ParseDuration(days + "h")
		return 24 * hours, err
	}
	return time.ParseDuration(text)
}

// Whom is the user that a finding is about, or else its address or item.
func (r Row) Whom() string {
	return cmp.Or(r["user.email"], r["client.address"], "item "+r["box.item.id"])
}

// Detect returns whom the detection fires on between two times.
// A correlation counts back from when it is run, so it is run as if at the end of each of its windows.
func (s Store) Detect(ctx context.Context, d Detection, from, to time.Time) ([]string, error) {
	var whom []string
	for end := to; end.After(from); end = end.Add(-cmp.Or(d.Window, to.Sub(from))) {
		rows, err := s.QueryBetween(ctx, d.Query, from, end)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", d.Name, err)
		}
		for _, row := range rows {
			whom = append(whom, row.Whom())
		}
	}
	slices.Sort(whom)
	return slices.Compact(whom), nil
}
