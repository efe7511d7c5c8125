package scenario

import (
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

// checkFilters checks that no event arrived which every filter of the schedule skips. It also checks each required event that
// the last filter passes but an earlier filter skipped: if the event is missing, a warning has to name a period that includes it.
func (m *model) checkFilters(required []boxtest.Event) {
	copies, warnings := m.backend.copies(), m.logged("The event filter has changed")
	for _, e := range m.events {
		require.False(m.t, m.everyFilterSkips(e) && copies[e.ID] > 0, "%s is of a type that was never asked for", e.ID)
	}
	require.True(m.t, m.filterChanged() || len(warnings) == 0, "it says that the filter has changed, which it has not")
	for _, e := range required {
		if copies[e.ID] > 0 || m.keys[len(m.keys)-1].skips(e) || !m.someFilterSkips(e) || !m.filterWarningCovers(e) {
			continue
		}
		require.True(m.t, slices.ContainsFunc(warnings, func(warning map[string]any) bool {
			return span{warning["from"].(time.Time), warning["to"].(time.Time)}.holds(e.At.Truncate(time.Second))
		}), "%s of %v was skipped, and is in the period of no warning: %v", e.ID, e.At, warnings)
	}
}

func (k keys) skips(e boxtest.Event) bool {
	return k.Only != "" && !strings.Contains(k.Only, e.Type) || strings.Contains(k.Except, e.Type)
}

func (m *model) someFilterSkips(e boxtest.Event) bool {
	return slices.ContainsFunc(m.keys, func(k keys) bool { return k.skips(e) })
}

func (m *model) everyFilterSkips(e boxtest.Event) bool {
	return !slices.ContainsFunc(m.keys, func(k keys) bool { return !k.skips(e) })
}

func (m *model) filterChanged() bool {
	return slices.ContainsFunc(m.keys, func(k keys) bool { return k.Only != m.keys[0].Only || k.Except != m.keys[0].Except })
}
