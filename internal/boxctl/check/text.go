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

// duration formats d for people to read, as a whole number of one unit. It moves to a larger unit only from two of that unit, so
// that rounding loses little: "90 seconds", but "3 minutes". The one exception is "1 hour".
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
