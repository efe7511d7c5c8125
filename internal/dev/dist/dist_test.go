package main

import (
	"bytes"
	"io"
	"os"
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
