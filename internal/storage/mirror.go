package storage

import (
	"context"
	"maps"
	"slices"

	"go.opentelemetry.io/collector/extension/xextension/storage"
)

// markKey is a storage key whose absence shows that storage was emptied. The checkpoint's own key cannot show that reliably,
// because the next page writes it again at once.
const markKey = "mark"

// restoreBatch is how many keys are written per batch when an emptied storage is refilled. Any database takes that many at once.
const restoreBatch = 200

// Mirror keeps an in-memory copy of every key that is read or written through it, so that it can write them all again if storage
// is emptied. It is safe for concurrent use.
type Mirror struct {
	// root is the name of the checkpoint's main key, whose value refers to the other keys.
	root string
	// bulk reports whether a key is one of the many whose loss costs only duplicates: the keys of delivered event ids. A restore
	// writes them after the root key, so that a stop in the middle of thousands still leaves a checkpoint. All other keys are
	// written before the root key.
	bulk func(key string) bool
	// watched lists the keys that Restore reads to detect an emptied storage. They are also the only keys that a standby copies.
	watched []string
	// lock guards the copies. It is held during each write to storage, so that a restore never overwrites a newer value with an
	// older copy.
	lock   Lock
	values map[string][]byte
	// restoring is set from when storage is found emptied until every key has been written again, so that a failed restore is
	// retried.
	restoring bool
}

// NewMirror returns a Mirror that has no copies yet. root is the checkpoint's main key, and bulk picks the keys to restore last.
// The Mirror watches for the loss of root and of the irreplaceable keys, whose values cannot be fetched again from Box.
func NewMirror(root string, bulk func(key string) bool, irreplaceable ...string) *Mirror {
	return &Mirror{root: root, bulk: bulk, watched: append(irreplaceable, root, markKey), lock: NewLock(), values: map[string][]byte{}}
}

// HasRoot reports whether the Mirror has a copy of the checkpoint's main key, with which it could refill an emptied storage.
func (m *Mirror) HasRoot() bool {
	defer m.lock.Hold()()
	return m.values[m.root] != nil
}

// Over wraps a storage client, so that the Mirror keeps a copy of every value that is read or written through the wrapper.
func (m *Mirror) Over(client Client) Client { return mirrored{m, client} }

type mirrored struct {
	mirror *Mirror
	client Client
}

func (c mirrored) Get(ctx context.Context, key string) ([]byte, error) {
	value, err := c.client.Get(ctx, key)
	if value != nil {
		defer c.mirror.lock.Hold()()
		c.mirror.values[key] = value
	}
	return value, err
}

func (c mirrored) Batch(ctx context.Context, operations ...*storage.Operation) error {
	defer c.mirror.lock.Hold()()
	if err := c.client.Batch(ctx, operations...); err != nil {
		return err
	}
	for _, operation := range operations {
		if c.mirror.values[operation.Key] = operation.Value; operation.Type == storage.Delete {
			delete(c.mirror.values, operation.Key)
		}
	}
	return nil
}

// TakeOver prepares storage when this process becomes the leader. The previous leader may have written since the copies were
// made, so TakeOver writes only those watched keys that are missing. If the root key is missing, it also restores every other key
// of which it has a copy, and reports true.
func (m *Mirror) TakeOver(ctx context.Context, client Client) (restored bool, _ error) {
	defer m.lock.Hold()()
	stored := map[string][]byte{}
	for _, key := range m.watched {
		value, err := client.Get(ctx, key)
		if err != nil {
			return false, err
		}
		if value != nil {
			stored[key] = value
		}
	}
	if restored = stored[m.root] == nil && m.values[m.root] != nil; !restored {
		maps.DeleteFunc(m.values, func(key string, _ []byte) bool { return !slices.Contains(m.watched, key) })
	}
	maps.Copy(m.values, stored)
	// Skip the keys that storage still has. Writing them back could overwrite a refresh token that the previous leader is storing
	// at this moment.
	return restored, m.writeAll(ctx, client, stored)
}

// Restore writes every key again if the storage has been emptied, and reports whether it has done so.
func (m *Mirror) Restore(ctx context.Context, client Client) (restored bool, _ error) {
	defer m.lock.Hold()()
	for _, key := range m.watched {
		value, err := client.Get(ctx, key)
		if err != nil {
			return false, err
		}
		m.restoring = m.restoring || value == nil && m.values[key] != nil
	}
	if !m.restoring {
		return false, nil
	}
	return true, m.writeAll(ctx, client, nil)
}

func (m *Mirror) writeAll(ctx context.Context, client Client, except map[string][]byte) error {
	m.values[markKey] = []byte{1}
	var others, bulk []string
	for _, key := range slices.Sorted(maps.Keys(m.values)) {
		if m.bulk(key) {
			bulk = append(bulk, key)
		} else if key != markKey && key != m.root {
			others = append(others, key)
		}
	}
	var operations []*storage.Operation
	// Write the mark key first, so that it goes missing again if storage is emptied a second time during the restore.
	for _, key := range slices.Concat([]string{markKey}, others, []string{m.root}, bulk) {
		if m.values[key] != nil && except[key] == nil {
			operations = append(operations, storage.SetOperation(key, m.values[key]))
		}
	}
	for batch := range slices.Chunk(operations, restoreBatch) {
		if err := client.Batch(ctx, batch...); err != nil {
			return err
		}
	}
	m.restoring = false
	return nil
}

// ForgetBulk drops the copies of the bulk keys, which hold the event ids, to free memory once another process is the
// leader.
func (m *Mirror) ForgetBulk() {
	defer m.lock.Hold()()
	maps.DeleteFunc(m.values, func(key string, _ []byte) bool { return m.bulk(key) })
}
