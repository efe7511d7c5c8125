// Package storagetest has a storage client for the tests of the packages that use storage.
package storagetest

import (
	"context"
	"sync"

	"go.opentelemetry.io/collector/extension/xextension/storage"
)

// Memory is a storage client that keeps its keys in a map, and never fails. The zero Memory is empty and ready to use.
type Memory struct{ values sync.Map }

// Get returns nil for a key that is missing.
func (m *Memory) Get(_ context.Context, key string) ([]byte, error) {
	stored, _ := m.values.Load(key)
	value, _ := stored.([]byte)
	return value, nil
}

// Batch applies sets and deletes in order.
func (m *Memory) Batch(_ context.Context, operations ...*storage.Operation) error {
	for _, operation := range operations {
		if operation.Type == storage.Delete {
			m.values.Delete(operation.Key)
		} else {
			m.values.Store(operation.Key, operation.Value)
		}
	}
	return nil
}
