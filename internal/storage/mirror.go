package storage

import (
	"context"
	"maps"
	"slices"

	"go.opentelemetry.io/collector/extension/xextension/storage"
)

// markKey shows by its absence that the storage was emptied. The root could not: the next checkpoint writes that again at once.
const markKey = "mark"

// restoreBatch is few enough keys for any database to take at once.
const restoreBatch = 200

// Mirror keeps a copy of every key that passes through it, to write them all again if the storage is emptied.
// It is safe for concurrent use.
type Mirror struct {
	// root is the key that names all others.
	root string
	// bulk picks the many keys that can be done without. They are written after the root, so that a stop
	// in the middle of thousands still leaves a checkpoint. All others are written before it.
	bulk func(key string) bool
	// watched are the keys by whose absence Restore tells that the storage was emptied.
	watched []string
	// lock is held through each write, so that Restore never puts an older value over a newer one.
	lock   Lock
	values map[string][]byte
	// restoring is set from when the storage is found empty until all of it is written again.
	restoring bool
}

// NewMirror returns an empty one. Beside the root, it watches the keys that could not be had again from anywhere else.
func NewMirror(root string, bulk func(key string) bool, irreplaceable ...string) *Mirror {
	return &Mirror{root: root, bulk: bulk, watched: append(irreplaceable, root, markKey), lock: NewLock(), values: map[string][]byte{}}
}

// Follow brings the copies of the watched keys up to date, while another process writes them.
func (m *Mirror) Follow(ctx context.Context, client Client) error {
	for _, key := range m.watched {
		if _, err := m.Over(client).Get(ctx, key); err != nil {
			return err
		}
	}
	return nil
}

// Over returns a client that passes each call on, and keeps the copy.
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

// TakeOver begins a time in which this process alone writes. Another may have written since the copy was made, so only
// the watched keys that are missing are written. If the root is one of them, so is all else, and TakeOver reports true.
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
	// Writing those back could undo a refresh token that the last holder stores just now.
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
	for _, key := range slices.Concat([]string{markKey}, others, []string{m.root}, bulk) { // the mark first, so that being emptied again shows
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

// ForgetBulk drops the copies that take the memory.
func (m *Mirror) ForgetBulk() {
	defer m.lock.Hold()()
	maps.DeleteFunc(m.values, func(key string, _ []byte) bool { return m.bulk(key) })
}
