package storage

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
)

func TestReceiversCannotShareATableOrHaveANameThatIsNone(t *testing.T) {
	database, redis := component.MustNewID("db_storage"), component.MustNewID("redis_storage")
	reserve := func(extension component.ID, name string) (func(), error) {
		return reserveTable(extension, component.MustNewIDWithName("box", name))
	}
	_, err := reserve(database, "eu-west")
	require.ErrorContains(t, err, "underscores")
	_, err = reserve(redis, "eu-west")
	require.NoError(t, err)

	release, err := reserve(database, "emea")
	require.NoError(t, err)
	_, err = reserve(database, "EMEA")
	require.ErrorContains(t, err, `the same table as "box/emea"`)
	release()
	release, err = reserve(database, "EMEA")
	require.NoError(t, err)
	release()
}
