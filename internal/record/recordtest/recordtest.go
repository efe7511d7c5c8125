// Package recordtest stands in for the receiver's converter in the tests of the packages below the root.
package recordtest

import (
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Convert makes one log record of each record, with the event id as its body.
func Convert(records []record.Record) plog.Logs {
	logs := plog.NewLogs()
	into := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
	for _, r := range records {
		into.AppendEmpty().Body().SetStr(r.ID)
	}
	return logs
}

// IDs returns the event ids in logs that Convert has made.
func IDs(logs plog.Logs) (ids []string) {
	for _, log := range logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().All() {
		ids = append(ids, log.Body().Str())
	}
	return ids
}
