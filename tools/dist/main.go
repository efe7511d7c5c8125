// Command dist builds and packs what is shipped. `make dist` runs it in the root of the checkout.
//
// With one release of Go, one commit gives the same bytes: nothing is taken from the clock, the
// machine, or the modes and times of the files that are packed.
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

const (
	outputFolder = "dist"
	workFolder   = ".build/dist"
)

// versionPattern is what a deb, an rpm and an image's tag can all hold.
var versionPattern = regexp.MustCompile(`^\d+\.\d+\.\d+(-[0-9A-Za-z.]+)?$`)

func main() {
	version := flag.String("version", "", "the version of all that is built")
	sources := flag.String("sources", "", "the folder in which ocb has written a folder for each collector")
	platforms := flag.String("platforms", "", "what to build for, such as linux/amd64,darwin/arm64")
	imageRoot := flag.String("image-root", "", "only write the files of the collector's image, to this folder")
	flag.Parse()
	log.SetFlags(0)

	var err error
	switch ctx := context.Background(); {
	case !versionPattern.MatchString(*version):
		err = fmt.Errorf("dist.version in builder-config.yaml is %q; write it as 1.2.3 or 1.2.3-rc.1", *version)
	case *imageRoot != "":
		err = writeImageRoot(ctx, release{collector(*sources), *version, platform{"linux", runtime.GOARCH}}, *imageRoot)
	default:
		err = writeAll(ctx, []product{collector(*sources), gateway(*sources)}, *version, *platforms)
	}
	if err != nil {
		log.Fatal("dist: ", err)
	}
}

func writeAll(ctx context.Context, products []product, version, platformList string) error {
	platforms, err := parsePlatforms(ctx, platformList)
	if err != nil {
		return err
	}
	if err := errors.Join(os.RemoveAll(outputFolder), os.MkdirAll(outputFolder, folderMode)); err != nil {
		return err
	}
	for _, platform := range platforms {
		for _, product := range products {
			r := release{product, version, platform}
			if err := writeRelease(ctx, r); err != nil {
				return fmt.Errorf("%s: %w", r.stem(), err)
			}
		}
	}
	return create(filepath.Join(outputFolder, "SHA256SUMS"), writeChecksums)
}

func writeRelease(ctx context.Context, r release) error {
	b, err := r.build(ctx)
	if err != nil {
		return err
	}
	formats := map[string]func(io.Writer) error{".cdx.json": b.writeBillOfMaterials}
	if r.os == "windows" {
		formats[".zip"] = func(w io.Writer) error { return writeZip(w, b.archiveFiles()) }
	} else {
		formats[".tar.gz"] = func(w io.Writer) error { return writeTarGz(w, b.archiveFiles()) }
	}
	if r.os == "linux" {
		formats[".deb"], formats[".rpm"], formats[".image.tar"] = b.writeDeb, b.writeRPM, b.writeImage
	}

	log.Println("Packing", r.stem())
	results := make(chan error)
	for suffix, write := range formats {
		go func() { results <- create(filepath.Join(outputFolder, r.stem()+suffix), write) }()
	}
	for range formats {
		err = errors.Join(err, <-results)
	}
	return err
}

// writeChecksums writes what `sha256sum --check` reads.
func writeChecksums(w io.Writer) error {
	entries, err := os.ReadDir(outputFolder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "SHA256SUMS") {
			continue
		}
		sum, err := checksum(filepath.Join(outputFolder, entry.Name()))
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "%s  %s\n", sum, entry.Name()); err != nil {
			return err
		}
	}
	return nil
}

func checksum(path string) (string, error) {
	data, err := os.ReadFile(filepath.Clean(path))
	return fmt.Sprintf("%x", sha256.Sum256(data)), err
}
