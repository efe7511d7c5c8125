// Package grafana checks the dashboard with Grafana's own types.
// It is a module of its own, so that the receiver does not depend on them.
package grafana

import (
	"bytes"
	"os"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/loki"
	"github.com/grafana/grafana-foundation-sdk/go/table"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

// complaint returns the validation error as text, because for a good dashboard the SDK's error is empty but not nil.
func complaint(data []byte) string {
	if err := new(dashboard.Dashboard).UnmarshalJSONStrict(data); err != nil {
		return err.Error()
	}
	return ""
}

func TestDashboardHasOnlyWhatGrafanaKnows(t *testing.T) {
	// Only the plugins in use, since compiling all of them is slow.
	runtime := cog.NewRuntime()
	runtime.RegisterDataqueryVariant(loki.VariantConfig())
	runtime.RegisterPanelcfgVariant(table.VariantConfig())
	runtime.RegisterPanelcfgVariant(timeseries.VariantConfig())
	data, err := os.ReadFile("../../../../content/loki/dashboard.json")
	if err != nil {
		t.Fatal(err)
	}
	if text := complaint(data); text != "" {
		t.Error(text)
	}
	for _, key := range []string{"templating", "gridPos", "timeShift"} {
		if complaint(bytes.Replace(data, []byte(`"`+key+`"`), []byte(`"misspelled"`), 1)) == "" {
			t.Errorf("a misspelled %s passes", key)
		}
	}
}
