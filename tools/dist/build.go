package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

type platform struct{ os, arch string }

// parsePlatforms takes spaces or commas between them.
func parsePlatforms(ctx context.Context, list string) ([]platform, error) {
	known, err := platform{}.goCommand(ctx, ".", "tool", "dist", "list")
	if err != nil {
		return nil, err
	}
	var platforms []platform
	for name := range strings.FieldsSeq(strings.ReplaceAll(list, ",", " ")) {
		if !slices.Contains(strings.Fields(string(known)), name) {
			return nil, fmt.Errorf("PLATFORMS has %q, which Go does not know; write it as linux/amd64, or see `go tool dist list`", name)
		}
		system, arch, _ := strings.Cut(name, "/")
		if p := (platform{system, arch}); !slices.Contains(platforms, p) {
			platforms = append(platforms, p)
		}
	}
	if len(platforms) == 0 {
		return nil, errors.New("PLATFORMS is empty; write it as linux/amd64,darwin/arm64")
	}
	return platforms, nil
}

// goCommand overrides those of the caller's settings that commonly differ between machines.
func (p platform) goCommand(ctx context.Context, folder string, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "go", args...) //nolint:gosec // The arguments are this tool's own.
	cmd.Dir = folder
	cmd.Env = append(cmd.Environ(), "GOOS="+p.os, "GOARCH="+p.arch, "CGO_ENABLED=0", "GOAMD64=v1", "GOARM64=v8.0", "GOWORK=off",
		"GOFLAGS=-trimpath -buildvcs=false -mod=mod") // the gateway's go.mod is completed as it is built
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s in %s: %w\n%s", args[0], folder, err, &stderr)
	}
	return out, nil
}

// release is one product in one version for one platform.
type release struct {
	product
	version string
	platform
}

// stem starts the name of each of its files in dist/.
func (r release) stem() string { return strings.Join([]string{r.name, r.version, r.os, r.arch}, "_") }

func (r release) workPath(name string) string { return filepath.Join(workFolder, r.stem(), name) }

// built is what each format packs.
type built struct {
	release
	binaries []binary
	// share is what goes below /usr/share/NAME.
	share []file
}

type binary struct {
	file
	modules []module
}

func (r release) build(ctx context.Context) (b built, err error) {
	b.release = r
	if err = errors.Join(os.RemoveAll(r.workPath("")), os.MkdirAll(r.workPath(""), folderMode)); err != nil {
		return b, err
	}
	b.binaries = make([]binary, len(r.programs))
	for i, p := range r.programs {
		if b.binaries[i], err = r.compile(ctx, p); err != nil {
			return b, err
		}
	}
	b.share, err = b.gatherShare(ctx)
	return b, err
}

func (r release) compile(ctx context.Context, p program) (binary, error) {
	log.Printf("Compiling %s for %s/%s", p.name, r.os, r.arch)
	name := p.name
	if r.os == "windows" {
		name += ".exe"
	}
	output, err := filepath.Abs(r.workPath(name))
	if err != nil {
		return binary{}, err
	}
	if _, err = r.goCommand(ctx, p.source, "build", "-ldflags=-s -w -X main.version="+r.version, "-o", output, "."); err != nil {
		return binary{}, err
	}
	modules, err := r.linkedModules(ctx, p.source)
	return binary{file{path: name, source: output, mode: programMode}, modules}, err
}

func (b built) gatherShare(ctx context.Context) ([]file, error) {
	share, err := gatherTracked(ctx, ".", b.sharePatterns...)
	if err != nil {
		return nil, err
	}
	notices, err := b.generate("THIRD-PARTY-NOTICES.txt", b.writeNotices)
	if err != nil || b.splunkApp == "" {
		return append(share, notices), err
	}
	appFiles, err := gatherTracked(ctx, b.splunkApp, "*")
	if err != nil {
		return nil, err
	}
	// Splunk wants one folder, named after the app.
	app, err := b.generate("splunk-app.tar.gz", func(w io.Writer) error { return writeTarGz(w, below("boxreceiver", appFiles...)) })
	return append(share, notices, app), err
}

// generate makes a file that is not in the checkout.
func (r release) generate(name string, write func(io.Writer) error) (file, error) {
	return file{path: name, source: r.workPath(name), mode: dataMode}, create(r.workPath(name), write)
}
