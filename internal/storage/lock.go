package storage

// Lock is a mutex, built on a channel, that can be held during calls to storage. A goroutine that waits for a sync.Mutex stops
// the virtual time of testing/synctest, so a simulated slow call would never end.
type Lock chan struct{}

// NewLock returns a Lock that nobody holds.
func NewLock() Lock { return make(Lock, 1) }

// Hold blocks until it has the lock, and returns the function that releases the lock.
func (l Lock) Hold() (release func()) {
	l <- struct{}{}
	return func() { <-l }
}
