package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/boxreceiver/boxreceiver/internal/boxctl/check"
	"github.com/boxreceiver/boxreceiver/internal/finding"
)

var colors = map[finding.Status]string{finding.OK: "32", finding.Warn: "33", finding.Fail: "1;31", finding.Skipped: "2"}

func takesColor(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}

// printReports prints the reports as text: a line for each check, its fixes below that line, and the totals at the end.
func printReports(w io.Writer, reports []check.Report) error {
	var out strings.Builder
	colored, total := takesColor(w), map[finding.Status]int{}
	for _, report := range reports {
		fmt.Fprintln(&out, finding.Printable(report.Name))
		for _, result := range report.Checks {
			status := fmt.Sprintf("%-7s", result.Status)
			if colored {
				status = "\x1b[" + colors[result.Status] + "m" + status + "\x1b[0m"
			}
			fmt.Fprintf(&out, "  %s  %-16s  %s\n", status, result.Name, result.Detail)
			for _, fix := range result.Fixes {
				fmt.Fprintf(&out, "%29sfix: %s\n", "", fix)
			}
			total[result.Status]++
		}
		fmt.Fprintln(&out)
	}
	var counts []string
	for _, status := range []finding.Status{finding.Fail, finding.Warn, finding.Skipped, finding.OK} {
		if total[status] > 0 {
			counts = append(counts, fmt.Sprint(total[status], " ", status))
		}
	}
	fmt.Fprintf(&out, "Checks: %s.\n", strings.Join(counts, ", "))
	_, err := io.WriteString(w, out.String())
	return err
}
