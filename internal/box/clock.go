package box

import (
	"net/http"
	"sync/atomic"
	"time"
)

// Clock tells a server's time: the Date header of its last reply, carried
// forward on the monotonic clock. Until it has seen one it tells the host's.
type Clock struct {
	last atomic.Pointer[reading]
}

type reading struct{ server, host time.Time }

// Observe sets the clock from a reply's header, if that has a date, and returns the reply's time.
func (c *Clock) Observe(header http.Header) time.Time {
	date, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		return c.Now()
	}
	c.last.Store(&reading{server: date, host: time.Now()})
	return date.UTC()
}

// Now returns the time in UTC and in whole seconds, as the header gives it.
func (c *Clock) Now() time.Time {
	now := time.Now()
	if last := c.last.Load(); last != nil {
		now = last.server.Add(now.Sub(last.host))
	}
	return now.UTC().Truncate(time.Second)
}
