package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func TestServesADayOfEventsOnLoopbackUntilStopped(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	printed, out := io.Pipe()
	done := make(chan error)
	go func() { done <- serve(ctx, 0, time.Hour, out) }()
	url, err := bufio.NewReader(printed).ReadString('\n')
	require.NoError(t, err)
	require.True(t, strings.HasPrefix(url, "http://127.0.0.1:"), url)

	request, err := http.NewRequestWithContext(ctx, http.MethodGet,
		strings.TrimSpace(url)+"/2.0/events?stream_type=admin_logs_streaming&limit=500", http.NoBody)
	require.NoError(t, err)
	request.Header.Set("Authorization", "Bearer "+boxtest.DeveloperToken)
	reply, err := boxtest.HTTP.Do(request)
	require.NoError(t, err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	require.NoError(t, err)
	assert.Greater(t, gjson.GetBytes(body, "entries.#").Int(), int64(100))

	stop()
	assert.NoError(t, <-done)
}
