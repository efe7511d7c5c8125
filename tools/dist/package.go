package main

import (
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"github.com/goreleaser/nfpm/v2"
	"github.com/goreleaser/nfpm/v2/deb"
	"github.com/goreleaser/nfpm/v2/files"
)

const (
	packageRelease = "1"
	// A deb needs an address, and the project has none.
	maintainer = "The boxreceiver project <nobody@boxreceiver.invalid>"
)

func (b built) writeDeb(w io.Writer) error {
	// Unlike systemctl, this asks policy-rc.d whether a service may be started or stopped.
	scripts, err := b.renderScripts("deb-systemd-invoke")
	if err != nil {
		return err
	}
	for name, text := range scripts {
		if err := os.WriteFile(b.workPath(name), []byte(text), dataMode); err != nil {
			return err
		}
	}
	return deb.Default.Package(nfpm.WithDefaults(&nfpm.Info{
		Name: b.name, Version: b.version, Release: packageRelease, Platform: b.os, Arch: b.arch, Description: b.description,
		Section: "admin", Maintainer: maintainer, MTime: packedAt, DisableGlobbing: true,
		Overridables: nfpm.Overridables{
			Recommends: []string{"ca-certificates"},
			Contents:   b.packageContents(),
			Scripts: nfpm.Scripts{
				PreInstall: b.workPath("preinstall.sh"), PostInstall: b.workPath("postinstall.sh"),
				PreRemove: b.workPath("preremove.sh"), PostRemove: b.workPath("postremove.sh"),
			},
			Deb: nfpm.Deb{Predepends: []string{"passwd"}, Compression: "gzip:6"}, // passwd has useradd
		},
	}), w)
}

// packageContents leaves the state folder to a script, so that no package manager removes it.
func (b built) packageContents() files.Contents {
	own := func(name string) file {
		return file{path: name, source: filepath.Join("packaging", b.name, name), mode: dataMode}
	}
	plain := slices.Concat(
		below(b.shareFolder(), b.share...),
		below("/usr/lib/systemd/system", own(b.name+".service")),
		below("/usr/share/lintian/overrides", file{path: b.name, source: "packaging/lintian-overrides", mode: dataMode}),
	)
	for _, program := range b.binaries {
		plain = append(plain, below("/usr/bin", program.file)...)
	}

	var contents files.Contents
	add := func(f file, kind, group string) {
		contents = append(contents, &files.Content{
			Source: f.source, Destination: "/" + f.path, Type: kind, FileInfo: &files.ContentFileInfo{Mode: f.mode, Group: group},
		})
	}
	for _, f := range withFolders(plain) {
		if !f.isFolder() {
			add(f, files.TypeFile, "root")
		} else if strings.HasPrefix("/"+f.path, b.shareFolder()) { // an rpm must not claim the system's folders
			add(f, files.TypeDir, "root")
		}
	}
	etc := path.Join("etc", b.name)
	add(file{path: etc, mode: folderMode}, files.TypeDir, "root")
	for _, f := range below(etc, own(b.name+".conf"), own("settings.yaml")) {
		f.mode = 0o640 // either can hold a secret
		add(f, files.TypeConfigNoReplace, b.name)
	}
	return contents
}

// renderScripts returns the text of each script by its name. invoke is the command that stops and restarts a service.
func (b built) renderScripts(invoke string) (map[string]string, error) {
	templates, err := template.ParseGlob("packaging/scripts/*.sh")
	if err != nil {
		return nil, err
	}
	scripts := map[string]string{}
	for _, script := range templates.Templates() {
		var text strings.Builder
		if err := script.Execute(&text, struct{ Name, StateFolder, Invoke string }{b.name, b.stateFolder, invoke}); err != nil {
			return nil, err
		}
		scripts[script.Name()] = text.String()
	}
	return scripts, nil
}
