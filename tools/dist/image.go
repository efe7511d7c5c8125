package main

import (
	"context"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
	"golang.org/x/crypto/x509roots/fallback/bundle"
)

const imageUser = 10001

// writeImage writes an OCI layout that has Docker's manifest too, as `docker save` does.
func (b built) writeImage(w io.Writer) error {
	image, err := b.image()
	if err != nil {
		return err
	}
	folder, tag := b.workPath("image"), b.name+":"+b.version
	oci, err := layout.Write(folder, empty.Index)
	if err != nil {
		return err
	}
	err = oci.AppendImage(image, layout.WithPlatform(v1.Platform{OS: b.os, Architecture: b.arch}), layout.WithAnnotations(map[string]string{
		"org.opencontainers.image.ref.name": b.version,
		"io.containerd.image.name":          "docker.io/library/" + tag, // how containerd spells a bare tag
	}))
	if err != nil {
		return err
	}
	if err = create(filepath.Join(folder, "manifest.json"), func(w io.Writer) error { return writeDockerManifest(w, image, tag) }); err != nil {
		return err
	}
	files, err := gather(folder, "*")
	if err != nil {
		return err
	}
	return writeTar(w, files)
}

func writeDockerManifest(w io.Writer, image v1.Image, tag string) error {
	manifest, err := image.Manifest()
	if err != nil {
		return err
	}
	blob := func(d v1.Descriptor) string { return path.Join("blobs", d.Digest.Algorithm, d.Digest.Hex) }
	return json.NewEncoder(w).Encode(tarball.Manifest{{
		Config: blob(manifest.Config), RepoTags: []string{tag}, Layers: []string{blob(manifest.Layers[0])},
	}})
}

func (b built) image() (v1.Image, error) {
	files, err := b.imageFiles()
	if err != nil {
		return nil, err
	}
	packed, err := b.generate("layer.tar.gz", func(w io.Writer) error { return writeTarGz(w, files) })
	if err != nil {
		return nil, err
	}
	layer, err := tarball.LayerFromFile(packed.source, tarball.WithMediaType(types.OCILayer))
	if err != nil {
		return nil, err
	}
	created := v1.Time{Time: packedAt}
	image, err := mutate.ConfigFile(
		mutate.ConfigMediaType(mutate.MediaType(empty.Image, types.OCIManifestSchema1), types.OCIConfigJSON),
		&v1.ConfigFile{OS: b.os, Architecture: b.arch, Created: created, RootFS: v1.RootFS{Type: "layers"}, Config: b.imageSettings()},
	)
	if err != nil {
		return nil, err
	}
	return mutate.Append(image, mutate.Addendum{Layer: layer, History: v1.History{Created: created, CreatedBy: "make dist"}})
}

// imageSettings are repeated in the Dockerfile, and a test compares the two.
func (b built) imageSettings() v1.Config {
	config := v1.Config{
		User:       fmt.Sprintf("%d:%[1]d", imageUser),
		Env:        []string{"PATH=/usr/bin"},
		Entrypoint: []string{"/" + b.name},
		Cmd:        []string{"--config", b.imageConfig},
	}
	if b.stateFolder != "" {
		config.Volumes = map[string]struct{}{b.stateFolder: {}}
	}
	return config
}

func (b built) imageFiles() ([]file, error) {
	roots, err := b.generate("ca-certificates.crt", writeRoots)
	// The collector serves its metrics on localhost, and not every runtime supplies that name.
	hosts := file{path: "etc/hosts", source: "packaging/hosts", mode: dataMode}
	files := slices.Concat([]file{b.binaries[0].file, hosts}, below("/etc/ssl/certs", roots), below(b.shareFolder(), b.share...))
	for _, tool := range b.binaries[1:] {
		files = append(files, below("/usr/bin", tool.file)...)
	}
	if b.stateFolder != "" {
		files = append(files, below(b.stateFolder, file{mode: folderMode, owner: imageUser})...)
	}
	return files, err
}

const rootsNotice = `# The roots of Mozilla's NSS, from the Go module golang.org/x/crypto/x509roots/fallback.
# NSS is under the Mozilla Public License 2.0: https://mozilla.org/MPL/2.0/
`

// writeRoots leaves out a root that Mozilla trusts only in part, since PEM cannot say so.
func writeRoots(w io.Writer) error {
	_, err := io.WriteString(w, rootsNotice)
	for root := range bundle.Roots() {
		if root.Constraint == nil {
			err = errors.Join(err, pem.Encode(w, &pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate}))
		}
	}
	return err
}

// writeImageRoot leaves the owner of the state folder to the Dockerfile.
func writeImageRoot(ctx context.Context, r release, folder string) error {
	b, err := r.build(ctx)
	if err != nil {
		return err
	}
	files, err := b.imageFiles()
	if err = errors.Join(err, os.RemoveAll(folder)); err != nil {
		return err
	}
	for _, f := range withFolders(files) {
		name := filepath.Join(folder, f.path)
		switch {
		case f.owner != 0:
			continue
		case f.isFolder():
			err = os.MkdirAll(name, f.mode)
		default:
			err = create(name, f.copyTo)
		}
		if err = errors.Join(err, os.Chmod(name, f.mode)); err != nil {
			return err
		}
	}
	return nil
}
