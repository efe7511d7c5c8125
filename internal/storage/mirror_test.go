package storage

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/extension/xextension/storage"
)

// recorded is a fake storage client that records the order in which keys are written.
type recorded struct {
	values map[string][]byte
	set    []string
}

func (r *recorded) Get(_ context.Context, key string) ([]byte, error) { return r.values[key], nil }

func (r *recorded) Batch(_ context.Context, operations ...*storage.Operation) error {
	for _, operation := range operations {
		r.values[operation.Key], r.set = operation.Value, append(r.set, operation.Key)
	}
	return nil
}

func isBulk(key string) bool { return key == "ids" }

func TestRestoringWritesTheRootBeforeTheBulk(t *testing.T) {
	store, mirror := &recorded{values: map[string][]byte{}}, NewMirror("root", isBulk)
	for _, key := range []string{"ids", "set aside", "root"} {
		require.NoError(t, Set(t.Context(), mirror.Over(store), key, []byte("old")))
	}
	store = &recorded{values: map[string][]byte{}}
	restored, err := mirror.Restore(t.Context(), store)
	require.NoError(t, err)
	assert.True(t, restored)
	assert.Equal(t, []string{markKey, "set aside", "root", "ids"}, store.set)
}

func TestTakingOverWritesOnlyWhatIsMissing(t *testing.T) {
	for name, c := range map[string]struct {
		deleted, want []string
		restored      bool
	}{
		"nothing":   {},
		"the token": {deleted: []string{"token"}, want: []string{"token"}},
		"the root":  {deleted: []string{"root"}, want: []string{"named", "root"}, restored: true},
		"all keys":  {deleted: []string{markKey, "named", "token", "root"}, want: []string{markKey, "named", "token", "root"}, restored: true},
	} {
		t.Run(name, func(t *testing.T) {
			store, mirror := &recorded{values: map[string][]byte{}}, NewMirror("root", isBulk, "token")
			for _, key := range []string{"root", "token", "named", markKey} {
				require.NoError(t, Set(t.Context(), mirror.Over(store), key, []byte("old")))
			}
			store.set = nil
			for _, key := range c.deleted {
				delete(store.values, key)
			}
			restored, err := mirror.TakeOver(t.Context(), store)
			require.NoError(t, err)
			assert.Equal(t, c.restored, restored)
			assert.Equal(t, c.want, store.set)
		})
	}
}
