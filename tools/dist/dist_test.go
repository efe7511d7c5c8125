package main

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPlatformsAreSplitAndChecked(t *testing.T) {
	platforms, err := parsePlatforms(t.Context(), "linux/arm64, windows/amd64 linux/arm64")
	require.NoError(t, err)
	assert.Equal(t, []platform{{"linux", "arm64"}, {"windows", "amd64"}}, platforms)

	for list, want := range map[string]string{" ": "is empty", "linux": `"linux"`, "linux/amd64 linux/x86_64": `"linux/x86_64"`} {
		_, err := parsePlatforms(t.Context(), list)
		require.ErrorContains(t, err, want)
	}
}

func TestArchivesIgnoreTheModesAndTimesOfFiles(t *testing.T) {
	for _, write := range []func(io.Writer, []file) error{writeTarGz, writeZip} {
		pack := func(mode os.FileMode, at time.Time) []byte {
			name := filepath.Join(t.TempDir(), "rule.yml")
			require.NoError(t, os.WriteFile(name, []byte("text"), mode))
			require.NoError(t, os.Chtimes(name, at, at))
			files, err := gather(filepath.Dir(name), "*")
			require.NoError(t, err)
			var out bytes.Buffer
			require.NoError(t, write(&out, below("top", files...)))
			return out.Bytes()
		}
		assert.Equal(t, pack(0o600, time.Unix(1e9, 0)), pack(0o755, time.Now()))
	}
}

func TestHiddenAndUntrackedFilesAreNotPacked(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("examples", 0o700))
	for _, name := range []string{"shipped.yaml", "mine.yaml", ".shipped.yaml.swp"} {
		require.NoError(t, os.WriteFile(filepath.Join("examples", name), nil, 0o600))
	}
	packed := func() (paths []string) {
		files, err := gatherTracked(t.Context(), "examples", "*")
		require.NoError(t, err)
		for _, f := range files {
			paths = append(paths, f.path)
		}
		return paths
	}
	assert.Equal(t, []string{"mine.yaml", "shipped.yaml"}, packed(), "a source archive has no git to ask")

	require.NoError(t, exec.CommandContext(t.Context(), "sh", "-c", "git init && git add examples/shipped.yaml").Run())
	assert.Equal(t, []string{"shipped.yaml"}, packed())
}

func TestNoticesHaveEachTextOnceAndNoModuleLacksOne(t *testing.T) {
	withFiles := func(path string, files map[string]string) module {
		root := t.TempDir()
		for name, text := range files {
			require.NoError(t, os.WriteFile(filepath.Join(root, name), []byte(text), 0o600))
		}
		return module{path, "v1.0.0", root, []string{root}}
	}
	b := built{binaries: []binary{{modules: []module{
		withFiles("example.com/a", map[string]string{"LICENSE": "the terms", "NOTICE.txt": "the credit", "license.go": "the code"}),
		withFiles("example.com/b", map[string]string{"COPYING": "the terms"}),
	}}}}
	var out strings.Builder
	require.NoError(t, b.writeNotices(&out))
	assert.Contains(t, out.String(), "example.com/a v1.0.0: LICENSE\nexample.com/b v1.0.0: COPYING\n")
	for text, times := range map[string]int{"the terms": 1, "the credit": 1, "the code": 0} {
		assert.Equal(t, times, strings.Count(out.String(), text), text)
	}

	b.binaries[0].modules = []module{withFiles("example.com/bare", nil)}
	assert.ErrorContains(t, b.writeNotices(io.Discard), "example.com/bare v1.0.0 has no licence file")
}
