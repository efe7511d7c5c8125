package scenario

import (
	"context"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pipeline"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/receivertest"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
)

// The contract forbids resending after a permanent error, so it holds for `drop` only.
func TestConsumeContract(t *testing.T) {
	config := boxreceiver.NewFactory().CreateDefaultConfig().(*boxreceiver.Config)
	config.Credentials.AccessToken = boxtest.DeveloperToken
	config.StartAt, config.OnPermanentError, config.PageSize = "beginning", boxreceiver.ErrorPolicyDrop, 10
	config.PollInterval, config.RequestsPerMinute = time.Millisecond, 0
	config.Retry = boxreceiver.RetryConfig{InitialInterval: time.Millisecond, MaxInterval: time.Millisecond}

	generator := &contractGenerator{}
	create := func(ctx context.Context, settings receiver.Settings, _ component.Config, next consumer.Logs) (receiver.Logs, error) {
		generator.box = boxtest.New(boxtest.Options{Duplicates: 2}) // each scenario gets its own tenant
		server := httptest.NewServer(generator.box)
		t.Cleanup(server.Close)
		config.Client.Endpoint = server.URL
		labelled, err := consumer.NewLogs(func(ctx context.Context, logs plog.Logs) error {
			for _, record := range recordsOf(logs) {
				record.Attributes().PutStr(receivertest.UniqueIDAttrName, attributeOf(record, "log.record.uid"))
			}
			return next.ConsumeLogs(ctx, logs)
		})
		if err != nil {
			return nil, err
		}
		return boxreceiver.NewFactory().CreateLogs(ctx, settings, config, labelled)
	}
	receivertest.CheckConsumeContract(receivertest.CheckConsumeContractParams{
		T:             t,
		Factory:       receiver.NewFactory(metadata.Type, boxreceiver.NewFactory().CreateDefaultConfig, receiver.WithLogs(create, metadata.LogsStability)),
		Signal:        pipeline.SignalLogs,
		Config:        config,
		Generator:     generator,
		GenerateCount: 300,
	})
}

type contractGenerator struct {
	box    *boxtest.Box
	serial atomic.Int64
}

func (*contractGenerator) Start() {}

func (*contractGenerator) Stop() {}

func (g *contractGenerator) Generate() []receivertest.UniqueIDAttrVal {
	id := strconv.FormatInt(g.serial.Add(1), 10)
	g.box.Add(boxtest.Event{ID: id, At: g.box.Now()})
	return []receivertest.UniqueIDAttrVal{receivertest.UniqueIDAttrVal(id)}
}
