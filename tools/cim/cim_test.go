package cim

import (
	"encoding/csv"
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the lookup of the Splunk app")

func TestSplunkAppHasTheLookup(t *testing.T) {
	const path = "../../content/splunk/lookups/box_otel_event_types.csv"
	var want strings.Builder
	require.NoError(t, csv.NewWriter(&want).WriteAll(Lookup()))
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(want.String()), 0o600))
	}
	got, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, want.String(), string(got), "run make generate")
}

func TestEveryRowUsesTheWordsOfItsModel(t *testing.T) {
	allowed := map[string]map[string]string{
		"":               {},
		"authentication": {"action": "success failure pending"},
		"change":         {"action": "created modified deleted acl_modified", "status": "success failure"},
		"data_access":    {"action": "created read modified deleted copied downloaded uploaded shared"},
		"alerts":         {"type": "alert warning", "severity": "informational low medium high"},
	}
	table := Lookup()
	for _, cells := range table[1:] {
		row := map[string]string{}
		for i, column := range table[0] {
			row[column] = cells[i]
		}
		require.Contains(t, allowed, row["box_model"])
		for column, words := range allowed[row["box_model"]] {
			assert.Contains(t, strings.Fields(words), row[column], cells)
		}
	}
}
