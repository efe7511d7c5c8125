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

// standby runs a receiver whose storage others may share, and which may forget its keys.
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

// run reads while it has the lease, and waits for it while it has not, until ctx ends.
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
		default: // the state could not be loaded, which another replica may be able to do
			s.telemetry.Waiting(err)
			_ = retry.Sleep(ctx, s.duration)
		}
	}
}

// wait keeps a copy of the state, in case this receiver takes over a storage that has been emptied.
// The next try at the lease reports a storage that fails.
func (s *standby) wait(ctx context.Context, reason error) {
	s.telemetry.Waiting(reason)
	_ = s.receiver.session.Flush(ctx)
	_ = s.mirror.Follow(ctx, s.receiver.storage)
}

// read returns when ctx or the term ends. It fails only if the state cannot be loaded.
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

// restoreIfEmptied is tried again at the next tick if it fails. The loops log a storage that fails.
func (s *standby) restoreIfEmptied(ctx context.Context, term *lease.Term) {
	if restored, err := s.mirror.Restore(ctx, term); restored && err == nil {
		s.telemetry.Restored()
	}
}
