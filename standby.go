package boxreceiver

import (
	"context"
	"sync"
	"time"

	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/storage"
	"github.com/boxreceiver/boxreceiver/internal/storage/checkpoint"
	"github.com/boxreceiver/boxreceiver/internal/storage/lease"
	"github.com/boxreceiver/boxreceiver/internal/telemetry"
)

// standby runs a receiver on storage that several collectors can write, such as a database. It reads from Box only while it holds
// the lease, and it writes the stored keys again if storage is emptied.
type standby struct {
	receiver  *boxReceiver
	duration  time.Duration
	lease     *lease.Lease
	mirror    *storage.Mirror
	telemetry *telemetry.Standby
}

func newStandby(r *boxReceiver) *standby {
	return &standby{
		receiver: r, duration: r.config.LeaseDuration, lease: lease.New(r.storage, r.config.LeaseDuration),
		mirror: storage.NewMirror(checkpoint.StateKey, checkpoint.HoldsIDs, checkpoint.RefreshTokenKey), telemetry: r.telemetry.Standby(),
	}
}

// run alternates between waiting for the lease and reading from Box as the leader, until ctx ends.
func (s *standby) run(ctx context.Context) {
	for ctx.Err() == nil {
		term, err := s.lease.Acquire(ctx, s.wait)
		if err != nil {
			return
		}
		err = s.read(ctx, term)
		s.mirror.ForgetBulk()
		switch lost := term.Release(ctx); {
		case ctx.Err() != nil:
		case lost != nil:
			s.telemetry.Lost(lost)
		default:
			// The checkpoint could not be loaded. Stay away from the lease for a while, since another replica may be able to load
			// it.
			s.telemetry.Waiting(err)
			_ = retry.Sleep(ctx, s.duration)
		}
	}
}

// wait runs after each failed attempt to take the lease. It reports the reason, and stores any refresh token that is still
// unsaved. It also copies the leader's checkpoint, in case this receiver later takes over an emptied storage. Storage errors are
// ignored here, since the next attempt at the lease reports a storage that fails.
func (s *standby) wait(ctx context.Context, reason error) {
	s.telemetry.Waiting(reason)
	_ = s.receiver.session.Flush(ctx)
	_ = s.mirror.Follow(ctx, s.receiver.storage)
}

// read runs the pollers as the leader, until ctx ends or the lease is lost. It fails only if the checkpoint cannot be restored or
// loaded.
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
			s.restoreIfEmptied(ctx, term)
		}
	})
	pollers.Run(ctx)
	guard.Wait()
	s.restoreIfEmptied(context.WithoutCancel(ctx), term)
	return nil
}

// restoreIfEmptied writes all keys again from the copy in memory, if storage has been emptied. It ignores errors: the next
// periodic call tries again, and the pollers log a storage that fails.
func (s *standby) restoreIfEmptied(ctx context.Context, term *lease.Term) {
	if restored, err := s.mirror.Restore(ctx, term); restored && err == nil {
		s.telemetry.Restored()
	}
}
