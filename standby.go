package boxreceiver

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/storage"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/storage/lease"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// standby runs a receiver as one of several replicas that share a storage, such as a database. It reads from Box only while it
// holds the lease, an expiring lock in that storage. If the storage is emptied, it writes the receiver's state back from memory.
type standby struct {
	receiver  *boxReceiver
	duration  time.Duration
	lease     *lease.Lease
	mirror    *storage.Mirror
	telemetry *telemetry.Standby
}

func newStandby(r *boxReceiver) *standby {
	mirror, duration := storage.NewMirror(checkpoint.StateKey, checkpoint.HoldsIDs, checkpoint.RefreshTokenKey), r.config.LeaseDuration
	return &standby{
		receiver: r, duration: duration, lease: lease.New(r.storage, duration, mirror.HasRoot), mirror: mirror, telemetry: r.telemetry.Standby(),
	}
}

// followCheckpoint copies the stored checkpoint into memory, so that this replica can write it back if it later takes over an
// emptied storage. It returns an error if this replica could not resume from that checkpoint, as when the checkpoint belongs to
// another enterprise.
func (s *standby) followCheckpoint(ctx context.Context) error {
	return checkpoint.Check(ctx, s.mirror.Over(s.receiver.storage), s.receiver.session.Identity)
}

// run alternates between waiting to be elected leader among the replicas and reading from Box as that leader, until ctx ends.
func (s *standby) run(ctx context.Context) {
	if !s.mirror.HasRoot() {
		s.telemetry.Empty()
	}
	for ctx.Err() == nil {
		term, err := s.lease.Acquire(ctx, s.wait)
		if err != nil {
			return
		}
		err = s.read(ctx, term)
		switch lost := term.Release(ctx); {
		case ctx.Err() != nil:
		case lost != nil:
			s.telemetry.Lost(lost)
		default:
			// Here this replica became the leader, failed to load the checkpoint, and has given up the leadership. Wait one
			// lease_duration before competing again, so that another replica, which may be able to load the checkpoint, gets its
			// turn.
			s.telemetry.Waiting(err)
			_ = retry.Sleep(ctx, s.duration)
		}
	}
}

// wait runs between attempts to become the leader. If another collector is the leader, wait copies the stored checkpoint and
// refresh token into memory, ready for a takeover. If storage failed, wait gets a new storage client, since the old client may
// never work again.
func (s *standby) wait(ctx context.Context, reason error) {
	if !errors.Is(reason, lease.ErrTaken) {
		s.telemetry.Waiting(reason)
		if err := s.receiver.storage.Reconnect(ctx); err != nil && ctx.Err() == nil {
			s.telemetry.CannotReconnect(err)
		}
		return
	}
	s.mirror.ForgetBulk()
	stepCtx, cancel := context.WithTimeout(ctx, s.duration/4)
	defer cancel()
	if err := cmp.Or(s.followCheckpoint(stepCtx), s.receiver.session.ReconcileRefreshToken(stepCtx, false), reason); ctx.Err() == nil {
		s.telemetry.Waiting(err)
	}
}

// read fetches and delivers Box's events while this replica is the elected leader, until ctx ends or leadership is lost. It fails
// only if the checkpoint, the saved reading position, cannot be restored or loaded.
func (s *standby) read(ctx context.Context, term *lease.Term) error {
	ctx, cancel := term.Context(ctx)
	defer cancel()
	s.telemetry.TookLease()
	restored, err := s.mirror.TakeOver(ctx, term)
	if err != nil {
		return err
	}
	if restored {
		s.telemetry.Restored()
	}
	pollers, err := s.receiver.openPollers(ctx, s.mirror.Over(term))
	if err != nil {
		return err
	}
	s.telemetry.Loaded()
	var guard sync.WaitGroup
	guard.Go(func() {
		for retry.Sleep(ctx, s.duration/4) == nil {
			s.restore(ctx, term)
		}
	})
	pollers.Run(ctx)
	guard.Wait()
	s.restore(context.WithoutCancel(ctx), term)
	return nil
}

// restore repairs data loss in storage, from this process's memory. If storage was emptied, it writes all keys back. If a database
// rollback has brought back an OAuth 2.0 refresh token that is already spent, it stores the current token again. Errors are
// ignored, since restore runs periodically and a failing storage is logged elsewhere.
func (s *standby) restore(ctx context.Context, term *lease.Term) {
	if restored, err := s.mirror.Restore(ctx, term); restored && err == nil {
		s.telemetry.Restored()
	}
	ctx, cancel := context.WithTimeout(ctx, s.duration/4)
	defer cancel()
	_ = s.receiver.session.ReconcileRefreshToken(ctx, term.Err() == nil)
}
