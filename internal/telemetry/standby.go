package telemetry

import (
	"errors"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/storage/lease"
)

// Standby logs whether this receiver is the leader, which holds the lease and reads from Box, or is standing by. It is used only
// with storage that several collectors can write, and is not safe for concurrent use.
type Standby struct {
	poller *Poller
	// announced is set once "Standing by" has been logged, and cleared when the receiver takes the lease.
	announced bool
}

// Standby returns the telemetry that logs when this receiver takes, loses or waits for the lease.
func (t *Receiver) Standby() *Standby { return &Standby{poller: t.newPoller()} }

// Waiting reports why this receiver could not take the lease or load the checkpoint. If another collector holds the lease, it
// logs "Standing by" once. Any other reason is reported as a storage failure.
func (t *Standby) Waiting(reason error) {
	if !errors.Is(reason, lease.ErrTaken) {
		t.poller.Report(leasing, reason)
		return
	}
	t.poller.Report(leasing, nil)
	t.announce()
}

func (t *Standby) announce() {
	if !t.announced {
		t.announced = true
		t.poller.logger.Info("Standing by: this receiver makes no call to Box until the lease in `storage` is free")
	}
}

// Empty logs that storage has no checkpoint, and that the receiver therefore waits before reading, in case another replica can
// restore the checkpoint from memory.
func (t *Standby) Empty() {
	t.poller.logger.Info("`storage` is empty, so this receiver waits up to twice `lease_duration` for any replica that has a copy of the checkpoint")
}

// CannotReconnect logs that an attempt to reopen the connection to storage has failed, at most once in five minutes.
func (t *Standby) CannotReconnect(err error) {
	t.poller.Warn("Cannot open `storage` again; retrying", err)
}

// TookLease logs that this receiver has taken the lease, and so is the one replica that reads from Box.
func (t *Standby) TookLease() {
	t.announced = false
	t.poller.logger.Info("Took the lease: this receiver reads, and any other of its name stands by")
}

// Loaded records that the checkpoint has been loaded, which shows that storage works again, and so clears any storage failure from
// the component status.
func (t *Standby) Loaded() { t.poller.Report(leasing, nil) }

// Lost logs that this receiver is no longer the leader, and has stopped reading from Box. It also resets the component status to
// OK, since earlier read or delivery failures no longer apply.
func (t *Standby) Lost(reason error) {
	t.poller.logger.Warn("Lost the lease, so reading has stopped; a page may arrive twice. If it keeps on, raise `lease_duration`", zap.Error(reason))
	clear(t.poller.health.failing)
	t.poller.status.reset()
	t.announce()
}

// Restored logs that storage was found emptied, and that the receiver has written its keys again from the copy in memory.
func (t *Standby) Restored() {
	t.poller.logger.Warn("Storage was emptied, so this receiver has written all that it has again; see that the database keeps its keys")
}
