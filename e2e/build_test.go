//go:build e2e

package e2e

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const module = "github.com/boxreceiver/boxreceiver"

// ownComponents is the manifest of a collector that a user already has.
const ownComponents = `
receivers:
  - gomod: go.opentelemetry.io/collector/receiver/otlpreceiver v0.165.0
processors:
  - gomod: go.opentelemetry.io/collector/processor/batchprocessor v0.165.0
exporters:
  - gomod: go.opentelemetry.io/collector/exporter/otlphttpexporter v0.165.0
`

// manifest holds the component lists of an ocb manifest, by section.
type manifest map[string][]map[string]string

func parseManifests(t *testing.T, texts ...string) manifest {
	t.Helper()
	all := manifest{}
	for _, text := range texts {
		var part manifest
		require.NoError(t, yaml.Unmarshal([]byte(text), &part))
		for section, components := range part {
			all[section] = append(all[section], components...)
		}
	}
	return all
}

// readmeManifest returns the lines that the README tells a user to add to a manifest.
func readmeManifest(t *testing.T) string {
	t.Helper()
	block := regexp.MustCompile("(?s)```yaml\n(receivers:\n  - gomod: .*?)```").FindStringSubmatch(readFile(t, "../README.md"))
	require.NotNil(t, block)
	return block[1]
}

// withoutPath removes the `path` of a local checkout from a manifest's lines.
func withoutPath(lines string) string {
	return regexp.MustCompile(`(?m)^ +path: .*\n`).ReplaceAllString(lines, "")
}

// writeManifest writes manifest.yaml to dir, with the components of all the given texts.
func writeManifest(t *testing.T, dir string, texts ...string) {
	t.Helper()
	components, err := yaml.Marshal(parseManifests(t, texts...))
	require.NoError(t, err)
	writeFile(t, filepath.Join(dir, "manifest.yaml"), "dist: {name: otelcol-mine, output_path: ./out}\n"+string(components))
}

// buildOwnCollector builds a collector in dir with ocb, from ownComponents and the given lines, and returns the binary's path.
func buildOwnCollector(t *testing.T, dir string, env []string, lines string) string {
	t.Helper()
	writeManifest(t, dir, ownComponents, lines)
	builder, err := filepath.Abs("../.build/tools/builder")
	require.NoError(t, err)
	run(t, dir, env, builder, "--config", "manifest.yaml")
	return filepath.Join(dir, "out", "otelcol-mine")
}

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

// This test and the next build the last commit, not the working tree.
func TestOthersCanBuildItFromAnArchive(t *testing.T) {
	dir := t.TempDir()
	run(t, "..", nil, "git", "archive", "--prefix=boxreceiver/", "-o", filepath.Join(dir, "source.tar"), "HEAD")
	run(t, dir, nil, "tar", "-xf", "source.tar")
	// The README's `path` expects the source beside the folder of the user's manifest.
	beside := filepath.Join(dir, "mine")
	require.NoError(t, os.Mkdir(beside, 0o700))
	binary := buildOwnCollector(t, beside, nil, readmeManifest(t))

	r := newRig(t, boxtest.Options{})
	events := r.add("e", 3)
	r.startExisting(binary, freeAddress(t))
	r.awaitAll(events)
}

func TestOthersCanBuildItFromAGitURL(t *testing.T) {
	checkout, err := filepath.Abs("..")
	require.NoError(t, err)
	env := []string{
		"GOPRIVATE=" + module, "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + checkout + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
	}
	dir, commit := t.TempDir(), run(t, checkout, nil, "git", "rev-parse", "HEAD")
	version := run(t, dir, env, "go", "list", "-m", "-f", "{{.Version}}", module+"@"+commit)
	binary := buildOwnCollector(t, dir, env, strings.ReplaceAll(withoutPath(readmeManifest(t)), "v0.0.0", version))
	assert.NotContains(t, readFile(t, filepath.Join(dir, "out", "go.mod")), "=>", "a replace")

	// These tests share the binary, since a build takes longer than all of them.
	t.Run("the README config works as written", func(t *testing.T) { testReadmeConfigWorksAsWritten(t, binary) })
	t.Run("a lossy pipeline is logged", func(t *testing.T) { testLossyPipelinesAreLogged(t, binary) })
	t.Run("a reload is judged by the new config", func(t *testing.T) { testAReloadIsJudgedByTheNewConfig(t, binary) })
	t.Run("the example loses nothing", func(t *testing.T) { testExistingCollectorLosesNothing(t, binary) })
	t.Run("the example batches other data", func(t *testing.T) { testExistingCollectorBatchesOtherData(t, binary) })
}

func TestItCompilesBesideTheOldestCoreThatTheReadmeNames(t *testing.T) {
	oldest := regexp.MustCompile(`The oldest release that compiles is (v[0-9.]+[0-9])`).FindStringSubmatch(readFile(t, "../README.md"))
	require.NotNil(t, oldest)
	checkout, err := filepath.Abs("..")
	require.NoError(t, err)
	dir := t.TempDir()
	writeManifest(t, dir, regexp.MustCompile(`v0\.\d+\.0`).ReplaceAllString(ownComponents, oldest[1]),
		strings.ReplaceAll(readmeManifest(t), "../boxreceiver", checkout))
	run(t, dir, nil, "go", "run", "go.opentelemetry.io/collector/cmd/builder@"+oldest[1], "--config", "manifest.yaml")
	assert.Contains(t, run(t, dir, nil, "out/otelcol-mine", "components"), module)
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
	assert.NotRegexp(t, `(?m)^  (warn|fail) |\t(warn|error)\t|Review the pipeline`, demo.log(), "a newcomer sees no warning about the demo")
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
