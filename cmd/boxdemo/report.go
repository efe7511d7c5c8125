package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/boxreceiver/boxreceiver/tools/demo"
)

var levels = []string{"critical", "high", "medium", "low", "informational"}

func printDetections(ctx context.Context, store demo.Store, from, to time.Time) error {
	detections, err := demo.ReadDetections("content/victorialogs/detections")
	if err != nil {
		return err
	}
	slices.SortStableFunc(detections, func(a, b demo.Detection) int {
		return slices.Index(levels, a.Level) - slices.Index(levels, b.Level)
	})
	var fired, silent []string
	for _, d := range detections {
		whom, err := store.Detect(ctx, d, from, to)
		switch {
		case err != nil:
			return err
		case len(whom) == 0:
			silent = append(silent, d.Title)
		default:
			fired = append(fired, fmt.Sprintf("  %-8s  %-40s  %s\n", d.Level, d.Title, strings.Join(whom, ", ")))
		}
	}
	fmt.Printf("\n%d of %d detections fired:\n%s", len(fired), len(detections), strings.Join(fired, ""))
	fmt.Printf("Silent: %s.\n", strings.Join(silent, "; "))
	return nil
}

func printReceipts(ctx context.Context, store demo.Store) error {
	check, err := os.ReadFile("content/victorialogs/receipts.logsql")
	if err != nil {
		return err
	}
	receipts, err := store.Query(ctx, "box.receipt.events:* | uniq by (_time)")
	if err != nil {
		return err
	}
	problems, err := store.Query(ctx, string(check))
	if err != nil {
		return err
	}
	if len(problems) > 0 {
		return fmt.Errorf("the completeness check lists these hours: %v", problems)
	}
	fmt.Printf("\nEvery hour matches its receipt: %d hours are audited, and the newest are not due yet.\n", len(receipts))
	return nil
}
