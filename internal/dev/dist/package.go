package main

import (
	"io"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"github.com/goreleaser/nfpm/v2"
	"github.com/goreleaser/nfpm/v2/deb"
	"github.com/goreleaser/nfpm/v2/files"
	"github.com/goreleaser/nfpm/v2/rpm"
)

func (b built) writeDeb(w io.Writer) error {
	info, err := b.packageInfo("deb")
	if err != nil {
		return err
	}
	info.Section = "admin"
	info.Deb.Predepends = []string{"passwd"} // for useradd
	info.Deb.Compression = "gzip:6"
	return deb.Default.Package(info, w)
}

func (b built) writeRPM(w io.Writer) error {
	info, err := b.packageInfo("rpm")
	if err != nil {
		return err
	}
	info.Depends = []string{"/usr/sbin/useradd", "/usr/sbin/groupadd"}
	info.RPM.BuildHost = "localhost"
	return rpm.DefaultRPM.Package(info, w)
}

func (b built) packageInfo(format string) (*nfpm.Info, error) {
	scripts, err := b.renderScripts(format)
	return nfpm.WithDefaults(&nfpm.Info{
		Name: b.name, Version: b.version, Release: "1", Platform: b.os, Arch: b.arch, Description: b.description,
		Maintainer:      "The boxreceiver project <nobody@boxreceiver.invalid>", // a deb needs an address, and the project has none
		MTime:           packedAt,
		DisableGlobbing: true,
		Overridables:    nfpm.Overridables{Recommends: []string{"ca-certificates"}, Contents: b.packageContents(), Scripts: scripts},
	}), err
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

func (b built) renderScripts(format string) (scripts nfpm.Scripts, err error) {
	templates, err := template.ParseGlob("packaging/scripts/*.sh")
	if err != nil {
		return scripts, err
	}
	for name, rendered := range map[string]*string{
		"preinstall.sh": &scripts.PreInstall, "postinstall.sh": &scripts.PostInstall,
		"preremove.sh": &scripts.PreRemove, "postremove.sh": &scripts.PostRemove,
	} {
		*rendered = b.workPath(format + "-" + name)
		err = create(*rendered, func(w io.Writer) error {
			return templates.ExecuteTemplate(w, name, struct{ Name, StateFolder string }{b.name, b.stateFolder})
		})
		if err != nil {
			return scripts, err
		}
	}
	return scripts, nil
}
