package scenario

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func TestDoubtfulSettingsOnlyWarn(t *testing.T) {
	simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
		w.config.EventTypes = []string{"LOGIN", "FAILD_LOGIN", "ITEM_UPLOAD"}
		w.config.StreamType, w.config.StartAt, w.config.EndAt = boxreceiver.StreamTypeAdminLogs, "end", "2026-01-01"
		w.start()
		assert.Equal(t, []map[string]any{{"event_type": "FAILD_LOGIN", "nearest": "FAILED_LOGIN"}}, w.logged("unknown type"))
		assert.Equal(t, []map[string]any{{"event_type": "ITEM_UPLOAD", "listed_for": "user"}}, w.logged("other streams"))
		assert.Len(t, w.logged("no past event is read"), 1)
	})
}
