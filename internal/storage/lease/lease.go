// Package lease elects one leader among the collectors that use the same storage, by a lease that is kept in one storage key.
//
// It does not guarantee that there is never a second leader. Storage has no compare-and-swap, so the lease rests on time, as in
// Fischer's mutual exclusion: write a claim, wait longer than a write may take, and read the key back. A write that lands long
// after it timed out, or a process that is paused between checking the lease and writing, can still get through.
//
// Clocks of different hosts are never compared. The leader changes the key's value at each renewal, and counts the lease duration
// from before that write. A standby counts the same duration from when it first saw the value, so the leader's count ends first.
package lease

import (
	"context"
	"crypto/rand"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/storage"
)

const (
	key = "lease"
	// free is the value of the lease key after a leader has stopped cleanly. While the lease is held, the value is the holder's id
	// and a counter, such as "ABC123 42", so that each renewal changes the value.
	free = "free"
)

// ErrTaken says that another process holds the lease. For a standby this is normal, and not a failure.
var ErrTaken = errors.New("another process has the lease")

// Lease takes part in leader election for one process, through one storage key that names the leader. It remembers when that key
// last changed, to tell when a leader has stopped renewing. It is not safe for concurrent use.
type Lease struct {
	client   storage.Client
	duration time.Duration
	id       string
	writes   int
	// canRefill reports whether this process has a copy of the checkpoint, which it would write back to an emptied storage.
	canRefill func() bool

	// seen is the value that was last read from the lease key, and changedAt is when this process first read that value.
	seen      string
	changedAt time.Time
	// heldByOther is set if the lease key last named another process. It stays set if the key then vanishes, because that process
	// may still be running as the leader.
	heldByOther bool
}

// New returns this process's handle for leader election, with a random id. A leader loses the lease if it does not renew it within
// duration. canRefill reports whether this process has a copy of the checkpoint in memory. A process with no copy waits longer
// before claiming the lease, so that after storage is emptied, one that can write the checkpoint back wins.
func New(client storage.Client, duration time.Duration, canRefill func() bool) *Lease {
	return &Lease{client: client, duration: duration, id: rand.Text(), canRefill: canRefill}
}

// step returns a quarter of the lease duration, which is how often the leader renews the lease. It is also the time limit for one
// claim or renewal, so that a process knows how long to wait for a competing claim to land.
func (l *Lease) step() time.Duration { return l.duration / 4 }

// Acquire blocks until this process holds the lease and so is the leader, or ctx ends. The returned Term renews the lease in the
// background. Between attempts, Acquire calls the function `waiting` with the reason for the delay: a storage error, or ErrTaken if
// another process is the leader.
func (l *Lease) Acquire(ctx context.Context, waiting func(context.Context, error)) (*Term, error) {
	for {
		renewedAt, err := l.try(ctx)
		if err == nil {
			return l.hold(ctx, renewedAt), nil
		}
		if ctx.Err() == nil && (l.heldByOther || !errors.Is(err, ErrTaken)) {
			waiting(ctx, err)
		}
		if err = retry.Sleep(ctx, l.step()/2); err != nil {
			return nil, err
		}
	}
}

func (l *Lease) try(ctx context.Context) (renewedAt time.Time, err error) {
	if _, err = l.writeIf(ctx, l.mayClaim); err != nil {
		return time.Time{}, err
	}
	// Two processes may have written a claim to the lease at the same time. Wait a quarter of lease_duration, so that any
	// competing write has landed, and then read the lease key back: the last writer holds the lease.
	if err = retry.Sleep(ctx, l.step()); err != nil {
		// If shutdown begins just after this process has claimed the lease, free the lease. The other collectors would otherwise
		// have to wait a whole lease_duration for the claim to expire.
		l.giveUp(ctx)
		return time.Time{}, err
	}
	return l.writeIf(ctx, l.isOwn)
}

// giveUp marks the lease key as free, unless another process has taken the lease. If the write fails, the lease expires as it
// would after a crash.
func (l *Lease) giveUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), l.step())
	defer cancel()
	if value, err := l.client.Get(ctx, key); err == nil && (value == nil || l.isOwn(string(value))) {
		_ = storage.Set(ctx, l.client, key, []byte(free))
	}
}

// writeIf claims or renews the lease by writing the lease key, provided that the function `test` accepts the key's current value.
// It returns the time at which the call began, from which the lease's expiry is counted. It ignores the cancellation of ctx: an
// abandoned write could land after shutdown has freed the lease, and make the lease look taken again.
func (l *Lease) writeIf(ctx context.Context, test func(value string) bool) (time.Time, error) {
	began := time.Now()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), l.step())
	defer cancel()
	stored, err := l.client.Get(ctx, key)
	if err != nil {
		return began, err
	}
	if value := string(stored); value != l.seen || l.changedAt.IsZero() {
		l.seen, l.changedAt = value, time.Now()
		l.heldByOther = value != free && !l.isOwn(value) && (value != "" || l.heldByOther)
	}
	switch {
	case !test(l.seen):
		return began, ErrTaken
	case time.Since(began) >= l.step():
		// Do not write the lease key if reading it took a quarter of lease_duration or more, since another process may have
		// claimed the lease meanwhile. The context's timeout is not enough: after the process was suspended, it can fire late.
		return began, context.DeadlineExceeded
	}
	l.writes++
	return began, storage.Set(ctx, l.client, key, []byte(l.id+" "+strconv.Itoa(l.writes)))
}

// mayClaim reports whether this process has waited long enough to try to become the leader, given the current value of the lease
// key.
func (l *Lease) mayClaim(value string) bool {
	switch unchanged := time.Since(l.changedAt); {
	case !l.canRefill():
		// Here this process has no copy of the checkpoint, so this is the first run or storage was emptied. Wait longer than other
		// replicas do (1.5 times lease_duration), so that any replica that has a copy becomes the leader and writes it back.
		// Starting without the checkpoint would skip events.
		return unchanged >= l.duration*3/2
	case l.heldByOther:
		// If another process holds the lease, wait until it has gone a whole lease_duration without renewing it.
		return unchanged >= l.duration
	case value == "" && l.writes == 0:
		// If the lease key is missing from storage, it may have been deleted while a leader is still running. Wait one renewal
		// interval before claiming the lease, since such a leader would write the key again in that time.
		return unchanged >= l.step()
	default:
		return true
	}
}

func (l *Lease) isOwn(value string) bool { return strings.HasPrefix(value, l.id+" ") }
