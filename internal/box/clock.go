package box

import (
	"net/http"
	"sync/atomic"
	"time"
)

// Clock tracks a server's time: the Date header of the last observed reply, advanced by the local monotonic clock. Until it has
// observed a reply, it returns the host's time.
type Clock struct {
	last atomic.Pointer[reading]
}

type reading struct{ server, host time.Time }

// Observe sets the clock to the time in a reply's Date header, and returns that time. Without a valid Date header it changes
// nothing and returns the clock's current time.
func (c *Clock) Observe(header http.Header) time.Time {
	date, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		return c.Now()
	}
	c.last.Store(&reading{server: date, host: time.Now()})
	return date.UTC()
}

// Now returns the server's current time in UTC, truncated to whole seconds like the Date header.
func (c *Clock) Now() time.Time {
	now := time.Now()
	if last := c.last.Load(); last != nil {
		now = last.server.Add(now.Sub(last.host))
	}
	return now.UTC().Truncate(time.Second)
}
