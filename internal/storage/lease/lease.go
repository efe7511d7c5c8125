// Package lease lets one of several processes at a time use a storage.
//
// It does not guarantee that only one ever does. Storage has no compare-and-swap, so the lease rests on time,
// as in Fischer's mutual exclusion: claim, wait longer than a write may take, and read back. A write that lands
// long after it was given up, or a process that is paused between two steps, can still get through.
//
// No clocks are compared. The holder changes the value at each renewal, and counts its time from before that
// write. Another process counts the same time from when it first saw the value, so it always ends later.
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
	// free is the value after a clean stop. Any other is a holder's id, a space, and the number of its write.
	free = "free"
)

// ErrTaken is the reason to wait that is no trouble.
var ErrTaken = errors.New("another process has the lease")

// Lease is one process's view of it. It is not safe for concurrent use.
type Lease struct {
	client   storage.Client
	duration time.Duration
	id       string
	writes   int

	// seen is the value as it was last read, and changedAt when it was first read so.
	seen      string
	changedAt time.Time
	// anothers is set if the last holder that was seen is another process.
	heldByOther bool
}

// New makes no call. A holder that has not renewed for the duration has lost the lease.
func New(client storage.Client, duration time.Duration) *Lease {
	return &Lease{client: client, duration: duration, id: rand.Text()}
}

// step is the most that a read and the write after it may take together, and the time between renewals.
func (l *Lease) step() time.Duration { return l.duration / 4 }

// Acquire returns once the lease is this process's, or when ctx ends. After each
// try that fails it calls waiting, with ErrTaken or with the storage's error.
func (l *Lease) Acquire(ctx context.Context, waiting func(context.Context, error)) (*Term, error) {
	for {
		renewedAt, err := l.try(ctx)
		if err == nil {
			return l.hold(ctx, renewedAt), nil
		}
		if ctx.Err() == nil && (l.heldByOther || !errors.Is(err, ErrTaken)) {
			waitingCtx, cancel := context.WithTimeout(ctx, l.step())
			waiting(waitingCtx, err)
			cancel()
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
	// Whoever also found it free has written after one step, and the last write wins.
	if err = retry.Sleep(ctx, l.step()); err != nil {
		l.giveUp(ctx) // left behind, the claim would keep the others waiting for a whole duration
		return time.Time{}, err
	}
	return l.writeIf(ctx, l.isOwn)
}

// giveUp frees the lease if it is still this process's. If that fails, it runs out as after a crash.
func (l *Lease) giveUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), l.step())
	defer cancel()
	if value, err := l.client.Get(ctx, key); err == nil && (value == nil || l.isOwn(string(value))) {
		_ = storage.Set(ctx, l.client, key, []byte(free))
	}
}

// writeIf reads the value and, if that passes the test, writes a new one of this process's. It returns when it began.
// A stop does not cut it short, or its write could land after the one that frees the lease.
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
	case time.Since(began) >= l.step(): // the process was paused, and the context may not know yet
		return began, context.DeadlineExceeded
	}
	l.writes++
	return began, storage.Set(ctx, l.client, key, []byte(l.id+" "+strconv.Itoa(l.writes)))
}

func (l *Lease) mayClaim(value string) bool {
	switch unchanged := time.Since(l.changedAt); {
	case l.heldByOther: // also if its key has vanished, as when the storage was emptied under it
		return unchanged >= l.duration
	case value == "" && l.writes == 0: // if the storage has just been emptied, the last holder goes first: it knows what was there
		return unchanged >= l.step()
	default:
		return true
	}
}

func (l *Lease) isOwn(value string) bool { return strings.HasPrefix(value, l.id+" ") }
