package telemetry

import (
	"errors"

	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/storage/lease"
)

// Standby tells whether the receiver reads or stands by, on a storage that others share. It is not safe for concurrent use.
type Standby struct {
	loop *Loop
	// announced is set while the last word in the log is that it stands by.
	announced bool
}

// Standby returns one that has said nothing yet.
func (m *Monitor) Standby() *Standby { return &Standby{loop: m.newLoop()} }

// Waiting takes the reason why a try at the lease, or at loading the checkpoint, has failed.
func (m *Standby) Waiting(reason error) {
	if !errors.Is(reason, lease.ErrTaken) {
		m.loop.Report(leasing, reason)
		return
	}
	m.loop.Report(leasing, nil)
	m.announce()
}

func (m *Standby) announce() {
	if !m.announced {
		m.announced = true
		m.loop.logger.Info("Standing by: this receiver makes no call to Box until the lease in `storage` is free")
	}
}

// TookLease notes that this receiver is the one to read.
func (m *Standby) TookLease() {
	m.announced = false
	m.loop.logger.Info("Took the lease: this receiver reads, and any other of its name stands by")
}

// Loaded notes that the checkpoint is loaded, which ends any trouble with storage.
func (m *Standby) Loaded() { m.loop.Report(leasing, nil) }

// Lost notes that the lease has run out and the loops have ended, and with them their trouble.
func (m *Standby) Lost(reason error) {
	m.loop.logger.Warn("Lost the lease, so reading has stopped; a page may arrive twice. If it keeps on, raise `lease_duration`", zap.Error(reason))
	clear(m.loop.health.failing)
	m.loop.status.reset()
	m.announce()
}

// Restored notes that all keys have been written again.
func (m *Standby) Restored() {
	m.loop.logger.Warn("Storage was emptied, so this receiver has written all that it has again; see that the database keeps its keys")
}
