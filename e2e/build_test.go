//go:build e2e

package e2e

import (
	"debug/elf"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const module = "github.com/boxreceiver/boxreceiver"

const outsideManifest = `dist: {name: mine, output_path: ./out}
exporters:
  - gomod: go.opentelemetry.io/collector/exporter/nopexporter v0.165.0
  - gomod: go.opentelemetry.io/collector/exporter/otlphttpexporter v0.165.0
extensions:
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage v0.165.0
receivers:
  - gomod: ` + module

func run(t *testing.T, dir string, env []string, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Env = dir, append(cmd.Environ(), env...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	require.NoError(t, err, stderr.String())
	return strings.TrimSpace(string(out))
}

// Both builds take the last commit, not the working tree.
func TestOthersCanBuildItIntoTheirCollector(t *testing.T) {
	checkout, err := filepath.Abs("..")
	require.NoError(t, err)
	for name, source := range map[string]func(t *testing.T, dir string) (manifestEnd string, env []string){
		"from an archive": func(t *testing.T, dir string) (string, []string) {
			t.Helper()
			run(t, checkout, nil, "git", "archive", "--prefix=unpacked/", "-o", filepath.Join(dir, "source.tar"), "HEAD")
			run(t, dir, nil, "tar", "-xf", "source.tar")
			return " v0.0.0\n    path: ./unpacked\n", nil
		},
		"from a git URL": func(t *testing.T, dir string) (string, []string) {
			t.Helper()
			env := []string{
				"GOPRIVATE=" + module, "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
				"GIT_CONFIG_KEY_0=url.file://" + checkout + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
			}
			commit := run(t, checkout, nil, "git", "rev-parse", "HEAD")
			return " " + run(t, dir, env, "go", "list", "-m", "-f", "{{.Version}}", module+"@"+commit) + "\n", env
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			manifestEnd, env := source(t, dir)
			writeFile(t, filepath.Join(dir, "manifest.yaml"), outsideManifest+manifestEnd)
			run(t, dir, env, filepath.Join(checkout, ".build", "tools", "builder"), "--config", "manifest.yaml")
			assert.Equal(t, env == nil, strings.Contains(readFile(t, filepath.Join(dir, "out", "go.mod")), "=>"), "a replace")

			r := newRig(t, boxtest.Options{})
			events := r.add("e", 3)
			start(t, r.env, filepath.Join(dir, "out", "mine"), "--config=testdata/collector.yaml")
			r.awaitAll(events)
		})
	}
}

func TestBinaryIsStaticAsTheImageNeeds(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the image is built on Linux")
	}
	binary, err := elf.Open(collectorBinary)
	require.NoError(t, err)
	defer binary.Close()
	assert.Nil(t, binary.Section(".interp"))
}

func TestMakeRun(t *testing.T) {
	// The script runs in a folder with copies of the files that it needs, to leave the checkout's own state alone.
	dir := t.TempDir()
	run(t, "..", nil, "cp", "-R", "bin", "scripts", "examples", dir)
	writeFile(t, filepath.Join(dir, "Makefile"), "run:\n\t@exec sh scripts/run.sh\nbuild:\n")
	makeRun := func(env ...string) *process {
		return start(t, append([]string{"BOX_CLIENT_ID=", "BOX_CLIENT_SECRET=", "BOX_ENTERPRISE_ID="}, env...), "make", "-C", dir, "run")
	}
	eventsUntilCtrlC := func(p *process) int {
		p.awaitLog("ScopeLog")
		group := -p.cmd.Process.Pid
		require.NoError(t, syscall.Kill(group, syscall.SIGINT))
		p.wait()
		await(t, "every process to end", func() bool { return syscall.Kill(group, 0) != nil })
		return strings.Count(p.log(), "@example.com")
	}

	demo := makeRun()
	assert.Greater(t, eventsUntilCtrlC(demo), 100)
	assert.Contains(t, demo.log(), "this is the simulator")
	assert.Regexp(t, `ok +streams_agree`, demo.log())
	assert.Contains(t, demo.log(), "\tinfo\tNo checkpoint")
	assert.NotContains(t, demo.log(), "Everything is ready")
	assert.NotContains(t, demo.log(), "service.instance.id")
	assert.Less(t, eventsUntilCtrlC(makeRun()), 10, "the second run resumes")

	r := newRig(t, boxtest.Options{})
	r.box.Add(boxtest.CompanyEvents(5, r.box.Now().Add(-day), 1)...)
	assert.Equal(t, 5, eventsUntilCtrlC(makeRun(r.env...)), "a tenant has its own state")

	writeFile(t, filepath.Join(dir, "Makefile"), "run:\n\t@exec sh scripts/run.sh\nbuild:\n\techo the long build\n")
	wrongSecret := makeRun(append(r.env, "BOX_CLIENT_SECRET=wrong")...)
	assert.NotZero(t, wrongSecret.wait())
	assert.Regexp(t, `fail +sign_in`, wrongSecret.log())
	assert.NotContains(t, wrongSecret.log(), "the long build")

	partial := makeRun("BOX_CLIENT_ID=i", "BOX_ENTERPRISE_ID=1")
	assert.NotZero(t, partial.wait())
	assert.Contains(t, partial.log(), "Not set: BOX_CLIENT_SECRET.")
}
