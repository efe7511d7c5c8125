//go:build e2e

package e2e

import (
	"net"
	"net/http"
	"net/url"
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// startDemo runs boxdemo as `make demo` does, with a folder of its own for temporary files.
func startDemo(t *testing.T, port string) (demo *process, temp string) {
	t.Helper()
	t.Chdir("..")
	temp = t.TempDir()
	return start(t, []string{"TMPDIR=" + temp}, "bin/boxdemo", "-port", port), temp
}

func TestDemoShowsTheBreakInAndLeavesNothing(t *testing.T) {
	address := freeAddress(t)
	_, port, err := net.SplitHostPort(address)
	require.NoError(t, err)
	demo, temp := startDemo(t, port)
	demo.awaitLog("Ctrl-C stops")

	assert.Contains(t, demo.log(), "18 of 21 detections fired")
	assert.Regexp(t, `Password Spraying +203\.0\.113\.66\n`, demo.log())
	assert.Regexp(t, `Bulk Download From Box +it\.admin@example\.com\n`, demo.log())
	assert.Regexp(t, `Every hour matches its receipt: 16[5-7] hours`, demo.log())
	page := "http://" + address + "/select/vmui/"
	assert.Contains(t, demo.log(), page)
	assert.Contains(t, fetch(t, page), "VictoriaLogs")

	// Only the demo gets the signal, so it has to stop its child processes itself.
	require.NoError(t, demo.cmd.Process.Signal(os.Interrupt))
	assert.Zero(t, demo.wait())
	require.ErrorIs(t, syscall.Kill(-demo.cmd.Process.Pid, 0), syscall.ESRCH, "a process of its group is left")
	left, err := os.ReadDir(temp)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestDemoSaysThatItsPortIsInUse(t *testing.T) {
	taken, err := url.Parse(serve(t, http.NotFoundHandler()))
	require.NoError(t, err)
	demo, _ := startDemo(t, taken.Port())
	assert.Equal(t, 1, demo.wait())
	assert.Regexp(t, "port "+taken.Port()+".*already in use.*DEMO_PORT=", demo.log())
}
