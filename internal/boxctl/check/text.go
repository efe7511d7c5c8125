package check

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

// quantity formats a count with its noun, as in "1 event" or "12,000 events".
func quantity(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

func grouped(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

// roughly rounds an estimate to three significant digits. Any positive estimate gives at least 1.
func roughly(x float64) int {
	if x <= 0 {
		return 0
	}
	unit := math.Pow10(max(0, int(math.Log10(x))-2))
	return max(1, int(math.Round(x/unit)*unit))
}

// duration formats d for a report, as in "3 days" or "90 seconds". It uses the largest unit that fits twice, except that 60
// minutes read "1 hour".
func duration(d time.Duration) string {
	switch {
	case d >= 2*day:
		return quantity(int(d.Round(day)/day), "day")
	case d >= 2*time.Hour, d.Round(time.Minute) == time.Hour:
		return quantity(int(d.Round(time.Hour)/time.Hour), "hour")
	case d >= 2*time.Minute:
		return quantity(int(d.Round(time.Minute)/time.Minute), "minute")
	default:
		return quantity(int(max(0, d.Round(time.Second)/time.Second)), "second")
	}
}
