package storage

// Lock is a mutex to hold through calls to storage. A wait for a sync.Mutex would stop the virtual time of
// testing/synctest, so that a slow call never ended.
type Lock chan struct{}

// NewLock returns one that is free.
func NewLock() Lock { return make(Lock, 1) }

// Hold waits for the lock.
func (l Lock) Hold() (release func()) {
	l <- struct{}{}
	return func() { <-l }
}
