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
	// free is the value of the lease key after a leader has stopped cleanly. Any other value is the id of the process that wrote
	// it, a space, and that process's count of writes.
	free = "free"
)

// ErrTaken says that another process holds the lease. For a standby this is normal, and not a failure.
var ErrTaken = errors.New("another process has the lease")

// Lease competes for the lease key on behalf of one process, and remembers what it last read there. It is not safe for concurrent
// use.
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
	// heldByOther is set if the lease key last named another process. It stays set if the key then vanishes.
	heldByOther bool
}

// New returns a Lease with a random id for this process, without calling storage. A leader that has not renewed the lease for the
// given duration has lost it. A process for which canRefill is false lets the processes that have a copy of the checkpoint go first.
func New(client storage.Client, duration time.Duration, canRefill func() bool) *Lease {
	return &Lease{client: client, duration: duration, id: rand.Text(), canRefill: canRefill}
}

// step returns a quarter of the lease duration. That is the time between renewals, and the most that a read of the lease key and
// the write after it may take together.
func (l *Lease) step() time.Duration { return l.duration / 4 }

// Acquire blocks until this process holds the lease, or ctx ends. The returned Term renews the lease in the background. After a
// failed attempt, Acquire calls waiting with the storage's error, or with ErrTaken if another process holds the lease.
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
	// Wait a quarter of lease_duration, so that any competing claim has landed. Then read the key back: the last writer holds the
	// lease.
	if err = retry.Sleep(ctx, l.step()); err != nil {
		// Withdraw the claim on shutdown, or the other collectors would have to wait a whole lease duration for it to expire.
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

// writeIf reads the lease key and, if the value passes the test, writes a new value that names this process. It returns the time
// just before the read, from which the lease duration counts. It ignores the cancellation of ctx, because an abandoned write
// could land after the write that frees the lease.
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
		// The read took too long to write safely. After the process was paused, the context's timer may not have fired yet.
		return began, context.DeadlineExceeded
	}
	l.writes++
	return began, storage.Set(ctx, l.client, key, []byte(l.id+" "+strconv.Itoa(l.writes)))
}

// mayClaim reports whether this process may write its claim over the given value of the lease key.
func (l *Lease) mayClaim(value string) bool {
	switch unchanged := time.Since(l.changedAt); {
	case !l.canRefill():
		// Storage has no checkpoint, either because nobody has read yet or because the keys were lost. Wait longer than a standby
		// does, so that a standby with a copy of the checkpoint takes the lease and no events are skipped.
		return unchanged >= l.duration*3/2
	case l.heldByOther:
		// Another process held the lease when the lease key was last seen, so wait a whole lease_duration for that lease to expire.
		return unchanged >= l.duration
	case value == "" && l.writes == 0:
		// The lease key may have been deleted under a running leader. Give that leader time to write the lease key again.
		return unchanged >= l.step()
	default:
		return true
	}
}

func (l *Lease) isOwn(value string) bool { return strings.HasPrefix(value, l.id+" ") }
