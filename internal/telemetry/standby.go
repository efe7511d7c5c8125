package telemetry

import (
	"errors"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/storage/lease"
)

// Standby tells whether the receiver reads or stands by, on a storage that others share. It is not safe for concurrent use.
type Standby struct {
	poller *Poller
	// announced is set while the last word in the log is that it stands by.
	announced bool
}

// Standby returns one that has said nothing yet.
func (t *Receiver) Standby() *Standby { return &Standby{poller: t.newPoller()} }

// Waiting takes the reason why a try at the lease, or at loading the checkpoint, has failed.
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

// TookLease notes that this receiver is the one to read.
func (t *Standby) TookLease() {
	t.announced = false
	t.poller.logger.Info("Took the lease: this receiver reads, and any other of its name stands by")
}

// Loaded notes that the checkpoint is loaded, which ends any trouble with storage.
func (t *Standby) Loaded() { t.poller.Report(leasing, nil) }

// Lost notes that the lease has run out and the loops have ended, and with them their trouble.
func (t *Standby) Lost(reason error) {
	t.poller.logger.Warn("Lost the lease, so reading has stopped; a page may arrive twice. If it keeps on, raise `lease_duration`", zap.Error(reason))
	clear(t.poller.health.failing)
	t.poller.status.reset()
	t.announce()
}

// Restored notes that all keys have been written again.
func (t *Standby) Restored() {
	t.poller.logger.Warn("Storage was emptied, so this receiver has written all that it has again; see that the database keeps its keys")
}
