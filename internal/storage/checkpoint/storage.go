package checkpoint

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	xstorage "go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/storage"
)

// load reads a JSON value from storage, and fails if its format version is missing or too new. Its errors never quote the value,
// which may be a refresh token.
func load(ctx context.Context, client storage.Client, key string, into any) (found bool, err error) {
	value, err := get(ctx, client, key)
	if err != nil || value == nil {
		return false, err
	}
	var header struct {
		Version int `json:"version"`
	}
	if json.Unmarshal(value, &header) != nil || header.Version < 1 {
		return false, unreadable(key, errors.New("not JSON with a format version"))
	}
	if header.Version > formatVersion {
		return false, fmt.Errorf("%w: key %q has format version %d and this release reads up to %d; upgrade the collector, or %s",
			ErrNewer, key, header.Version, formatVersion, startAfresh)
	}
	if decodeStrictly(value, into) != nil {
		return false, unreadable(key, errors.New("a field has the wrong name or type"))
	}
	return true, nil
}

func decodeStrictly(value []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(value))
	// Treat an unknown field as an error, so that a corrupted field name is not mistaken for an absent field.
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

func get(ctx context.Context, client storage.Client, key string) ([]byte, error) {
	value, err := client.Get(ctx, key)
	if err != nil {
		return nil, fmt.Errorf("cannot read key %q from `storage`: %w", key, err)
	}
	return value, nil
}

// write applies a batch to storage even if ctx is cancelled, so that delivered events and a new refresh token are still recorded
// during shutdown.
func write(ctx context.Context, client storage.Client, operations ...*xstorage.Operation) error {
	return client.Batch(context.WithoutCancel(ctx), operations...)
}

func unreadable(key string, cause error) error {
	return fmt.Errorf("%w (key %q: %w); restore the storage from a backup, or %s", ErrUnreadable, key, cause, startAfresh)
}
