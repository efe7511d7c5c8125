package main

import (
	"compress/gzip"
	"io"
	"os"
	"strings"

	"github.com/goreleaser/nfpm/v2/files"
	"go.digitalxero.dev/rpm"
)

var rpmArchitectures = map[string]string{"amd64": "x86_64", "arm64": "aarch64", "386": "i386", "arm": "armv7hl"}

// writeRPM uses the library behind nfpm, since nfpm cannot write Requires(pre).
func (b built) writeRPM(w io.Writer) error {
	summary, _, _ := strings.Cut(b.description, "\n")
	arch, renamed := rpmArchitectures[b.arch]
	if !renamed {
		arch = b.arch
	}
	version, prerelease, early := strings.Cut(strings.TrimPrefix(b.version, "v"), "-")
	if early {
		version += "~" + strings.ReplaceAll(prerelease, "-", "_") // which sorts before the release
	}
	p := rpm.NewPackage().WithName(b.name).WithVersion(version).WithRelease(packageRelease).WithOS(b.os).WithArch(arch).
		WithSummary(summary).WithDescription(b.description).WithPackager(maintainer).
		WithBuildTime(packedAt).WithBuildHost("localhost").WithCompressor(rpm.GzipCompressor(gzip.DefaultCompression))
	p.Recommends().AddParsed("ca-certificates").Done()
	// Without Requires(pre), a transaction that also installs these may run the script first.
	p.Requires().With("/usr/sbin/useradd", "", rpm.SenseScriptPre).With("/usr/sbin/groupadd", "", rpm.SenseScriptPre).Done()

	scripts, err := b.renderScripts("systemctl")
	if err != nil {
		return err
	}
	p.Prein().WithScript(scripts["preinstall.sh"]).Done()
	p.Postin().WithScript(scripts["postinstall.sh"]).Done()
	p.Preun().WithScript(scripts["preremove.sh"]).Done()
	p.Postun().WithScript(scripts["postremove.sh"]).Done()

	for _, content := range b.packageContents() {
		entry := p.File(content.Destination).WithMode(uint(content.FileInfo.Mode)).WithOwner("root").WithGroup(content.FileInfo.Group).
			WithMTime(uint32(packedAt.Unix())) //nolint:gosec // The date is before 2106.
		if content.Type == files.TypeDir {
			entry.Directory().Add()
			continue
		}
		if content.Type == files.TypeConfigNoReplace {
			entry.WithType(rpm.ConfigFile | rpm.NoReplaceFile)
		}
		source, statErr := os.Stat(content.Source)
		if statErr != nil {
			return statErr
		}
		entry.WithOpener(func() (io.ReadCloser, error) { return os.Open(content.Source) }, source.Size()).Add()
	}
	packed, err := p.Build()
	if err == nil {
		_, err = packed.WriteTo(w)
	}
	return err
}
