package storage

import (
	"context"
	"maps"
	"slices"

	"go.opentelemetry.io/collector/extension/xextension/storage"
)

// markKey is a dummy storage key whose absence tells the leader that storage was emptied, as by a Redis restart. It is written only
// when a collector becomes the leader or refills storage. The checkpoint's key would not do: it is written after every page of
// events, so it could be back before anyone noticed the loss.
const markKey = "mark"

// restoreBatch is how many keys are written per batch when an emptied storage is refilled from memory. It is small enough to stay
// within any database's limit on one request.
const restoreBatch = 200

// Mirror keeps an in-memory copy of the receiver's storage keys and values, so that it can write them back if storage is emptied,
// as when a Redis without persistence restarts. It is safe for concurrent use.
type Mirror struct {
	// root is the name of the checkpoint's main key, whose value refers to the other keys.
	root string
	// bulk reports whether a storage key holds ids of delivered events. There can be thousands of such keys, and losing them
	// causes only duplicates. So they are restored last, and a restore that is interrupted has already written the checkpoint.
	bulk func(key string) bool
	// watched lists the few storage keys, such as the checkpoint and the refresh token, that the leader reads regularly. If one of
	// them has vanished, storage is taken to have been emptied, and every key is written again from memory.
	watched []string
	// lock guards the in-memory copy of the stored values. It is also held during each write to storage, so that refilling an
	// emptied storage from memory never overwrites a newer value with an older one.
	lock   Lock
	values map[string][]byte
	// restoring is set from when storage is found emptied until every key has been written again, so that a failed restore is
	// retried.
	restoring bool
}

// NewMirror returns a Mirror, which keeps stored values in memory in order to refill an emptied storage. A refill starts when root
// (the checkpoint's key) or one of the irreplaceable keys (such as the refresh token's) vanishes from storage. Keys for which bulk
// returns true are written back last, because they are many and matter least.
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

// TakeOver is called when this process becomes the leader, to refill storage from memory if it was emptied. If the checkpoint is
// missing from storage, TakeOver writes back the keys that it has copies of, and reports true. It never overwrites a stored
// checkpoint or refresh token, which the previous leader may have updated.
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
	// Skip the keys that storage still has, such as the OAuth 2.0 refresh token. The previous leader may be storing a newer token
	// at this moment, and writing this process's copy would overwrite it.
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
	// Write the dummy key markKey first. The leader refills storage from memory whenever that key is missing, so if storage is
	// emptied again halfway through these writes, the leader notices and starts over.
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

// ForgetBulk drops the in-memory copies of the stored event ids, to free memory once another process is the leader.
func (m *Mirror) ForgetBulk() {
	defer m.lock.Hold()()
	maps.DeleteFunc(m.values, func(key string, _ []byte) bool { return m.bulk(key) })
}
