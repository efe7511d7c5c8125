// Command firing reads one scrape on standard input, and prints the alerts whose condition holds on it.
// It has the parser and the engine of Prometheus 3, because Debian's promtool cannot read a name with dots.
// It is a module of its own, so that the receiver does not depend on them.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/textparse"
	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/storage"
	"go.yaml.in/yaml/v3"
)

func main() {
	rules := flag.String("rules", "", "the file of rules")
	job := flag.String("job", "otelcol-box", "the job that scraped")
	flag.Parse()
	if err := run(*rules, *job); err != nil {
		log.Fatal(err)
	}
}

func run(rulesPath, job string) error {
	var file struct {
		Groups [1]struct {
			Rules []struct{ Alert, Record, Expr string }
		}
	}
	text, err := os.ReadFile(filepath.Clean(rulesPath))
	if err != nil {
		return err
	}
	if err = yaml.Unmarshal(text, &file); err != nil {
		return err
	}
	db, err := readScrape(job)
	if err != nil {
		return err
	}
	ctx, engine := context.Background(), promql.NewEngine(promql.EngineOpts{MaxSamples: 1e6, Timeout: time.Minute})
	for _, rule := range file.Groups[0].Rules {
		query, err := engine.NewInstantQuery(ctx, db, nil, rule.Expr, time.UnixMilli(0))
		if err != nil {
			return err
		}
		result, err := query.Exec(ctx).Vector()
		if err != nil {
			return fmt.Errorf("%s: %w", rule.Expr, err)
		}
		for _, sample := range result {
			if rule.Alert != "" {
				fmt.Println(rule.Alert)
			} else {
				db.add(sample.Metric, "__name__", rule.Record, sample.F)
			}
		}
	}
	return nil
}

func readScrape(job string) (*scrape, error) {
	text, err := io.ReadAll(os.Stdin)
	if err != nil {
		return nil, err
	}
	db := new(scrape)
	db.add(labels.FromStrings("__name__", "up"), "job", job, 1)
	for parser := textparse.NewPromParser(text, labels.NewSymbolTable(), false); ; {
		switch entry, err := parser.Next(); {
		case errors.Is(err, io.EOF):
			return db, nil
		case err != nil:
			return nil, err
		case entry == textparse.EntrySeries:
			var metric labels.Labels
			parser.Labels(&metric)
			_, _, value := parser.Series()
			db.add(metric, "job", job, value)
		}
	}
}

// scrape is a database whose series have one sample each, at the time 0.
type scrape []storage.Series

func (s *scrape) add(metric labels.Labels, name, value string, sample float64) {
	metric = labels.NewBuilder(metric).Set(name, value).Labels()
	*s = append(*s, promql.NewStorageSeries(promql.Series{Metric: metric, Floats: []promql.FPoint{{F: sample}}}))
}

func (s *scrape) Querier(_, _ int64) (storage.Querier, error) {
	return &storage.MockQuerier{SelectMockFunction: func(_ bool, _ *storage.SelectHints, matchers ...*labels.Matcher) storage.SeriesSet {
		return &seriesSet{SeriesSet: storage.EmptySeriesSet(), rest: slices.DeleteFunc(slices.Clone(*s), func(series storage.Series) bool {
			return !labels.Selector(matchers).Matches(series.Labels())
		})}
	}}, nil
}

type seriesSet struct {
	storage.SeriesSet // it has no error and no warning
	current           storage.Series
	rest              []storage.Series
}

func (s *seriesSet) At() storage.Series { return s.current }

func (s *seriesSet) Next() bool {
	if len(s.rest) == 0 {
		return false
	}
	s.current, s.rest = s.rest[0], s.rest[1:]
	return true
}
