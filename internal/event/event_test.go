package event

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPageOfHugeEventsKeepsFewIndexesAndEveryFact(t *testing.T) {
	var page List
	padding := strings.Repeat("{},", maxKeptValues/10)
	for i := range 30 {
		entry := fmt.Sprintf(`{"odd":[%s{}],"event_id":%d,"created_by":{"id":"5"}}`, padding, i)
		require.Len(t, entry, page.Take(entry+","))
	}
	kept := 0
	for i, e := range page.Events {
		assert.Equal(t, strconv.Itoa(i), e.ID)
		assert.Equal(t, "5", e.Facts().User.ID)
		kept += e.index.Values()
	}
	assert.Positive(t, kept)
	assert.LessOrEqual(t, kept, maxKeptValues)
}

func TestInvalidBytesAreReplacedInFactsToo(t *testing.T) {
	const entry = "{\"created_by\":{\"name\":\"a\xffb\"},\"event_id\":\"1\"}"
	var page List
	require.Len(t, entry, page.Take(entry))
	assert.Equal(t, "1", page.Events[0].ID)
	assert.Equal(t, "a\ufffdb", page.Events[0].Facts().User.Name)
}
