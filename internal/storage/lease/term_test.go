package lease

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	xstorage "go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"

	"github.com/boxreceiver/boxreceiver/internal/storage"
)

var databaseID = component.MustNewID("db_storage")

// database is a fake db_storage extension that keeps its keys in a map. It also acts as the collector's host and as the client.
type database struct {
	component.StartFunc
	component.ShutdownFunc
	// The embedded Client is nil, so a call to any storage method that the fake does not define panics.
	xstorage.Client

	values   map[string][]byte
	afterSet func()
}

func (d *database) GetExtensions() map[component.ID]component.Component {
	return map[component.ID]component.Component{databaseID: d}
}

func (d *database) GetClient(context.Context, component.Kind, component.ID, string) (xstorage.Client, error) {
	return d, nil
}

func (d *database) Get(_ context.Context, key string) ([]byte, error) { return d.values[key], nil }

func (d *database) Set(_ context.Context, key string, value []byte) error {
	d.values[key] = value
	d.afterSet()
	return nil
}

// A process that was paused can wake after its lease has expired but before its timers have fired. Virtual time cannot produce
// that state, so the test moves the lease's expiry time instead.
func TestHolderThatWakesInTheMiddleOfABatchWritesNoFurtherKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db := &database{values: map[string][]byte{}, afterSet: func() {}}
		client, err := storage.Open(t.Context(), db, &databaseID, component.MustNewID("box"), zap.NewNop())
		require.NoError(t, err)
		term, err := New(client, time.Minute, func() bool { return true }).Acquire(t.Context(), func(context.Context, error) {})
		require.NoError(t, err)

		db.afterSet = func() { term.expiresAt.Store(new(time.Now())) }
		require.Error(t, term.Batch(t.Context(), xstorage.SetOperation("ids", []byte{1}), xstorage.SetOperation("state", []byte{1})))
		assert.Contains(t, db.values, "ids")
		assert.NotContains(t, db.values, "state")
		assert.ErrorIs(t, term.Release(t.Context()), ErrLost)
	})
}
