package storage

// Lock is a mutex that can be held during calls to storage. It is built on a channel for the sake of tests: the fake clock of
// testing/synctest does not advance while a goroutine waits for a sync.Mutex, so a simulated slow call would never end.
type Lock chan struct{}

// NewLock returns a Lock that nobody holds.
func NewLock() Lock { return make(Lock, 1) }

// Hold blocks until it has the lock, and returns the function that releases the lock.
func (l Lock) Hold() (release func()) {
	l <- struct{}{}
	return func() { <-l }
}
