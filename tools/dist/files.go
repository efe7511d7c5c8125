package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	dataMode    fs.FileMode = 0o644
	programMode fs.FileMode = 0o755
	folderMode  fs.FileMode = 0o755
)

// packedAt is the time of all that is packed. A commit's own would need git, which a source archive lacks.
var packedAt = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// file is an entry of an archive, a package or an image.
type file struct {
	// path has slashes, and none at its start.
	path string
	// source is where its bytes are now. A folder has none.
	source string
	mode   fs.FileMode
	// owner is the number of its user and of its group.
	owner int
}

func (f file) isFolder() bool { return f.source == "" }

func (f file) copyTo(w io.Writer) error {
	source, err := os.Open(f.source)
	if err != nil {
		return err
	}
	defer source.Close()
	_, err = io.Copy(w, source)
	return err
}

// gather lists the files in a folder that match a pattern, or are in a folder that does. It leaves out hidden ones.
func gather(folder string, patterns ...string) (files []file, err error) {
	tree := os.DirFS(folder)
	for _, pattern := range patterns {
		matches, _ := fs.Glob(tree, pattern) // a bad pattern matches nothing
		if len(matches) == 0 {
			return nil, fmt.Errorf("nothing matches %s", path.Join(folder, pattern))
		}
		for _, match := range matches {
			err = errors.Join(err, fs.WalkDir(tree, match, func(name string, entry fs.DirEntry, walkErr error) error {
				if walkErr == nil && !entry.IsDir() && !strings.Contains("/"+name, "/.") {
					files = append(files, file{path: name, source: filepath.Join(folder, name), mode: dataMode})
				}
				return walkErr
			}))
		}
	}
	return files, err
}

// gatherTracked keeps a file that only lies in a checkout, such as a config with a secret, out of the packages.
// A source archive needs no git.
func gatherTracked(ctx context.Context, folder string, patterns ...string) ([]file, error) {
	files, err := gather(folder, patterns...)
	if _, noCheckout := os.Stat(".git"); err != nil || noCheckout != nil {
		return files, err
	}
	listing, err := exec.CommandContext(ctx, "git", "ls-files", "-z").Output()
	if err != nil {
		log.Printf("Packing any untracked files too, since git cannot list its own: %v", err)
		return files, nil
	}
	tracked := strings.Split(string(listing), "\x00")
	return slices.DeleteFunc(files, func(f file) bool {
		untracked := !slices.Contains(tracked, filepath.ToSlash(f.source))
		if untracked {
			log.Printf("Leaving out %s, which git does not track", f.source)
		}
		return untracked
	}), nil
}

func below(folder string, files ...file) []file {
	moved := slices.Clone(files)
	for i := range moved {
		moved[i].path = strings.TrimPrefix(path.Join(folder, moved[i].path), "/")
	}
	return moved
}

// withFolders adds the folders that the files are in, and sorts them all, so each folder comes before what it holds.
func withFolders(files []file) []file {
	byPath := map[string]file{}
	for _, f := range files {
		for folder := path.Dir(f.path); folder != "."; folder = path.Dir(folder) {
			byPath[folder] = file{path: folder, mode: folderMode}
		}
	}
	for _, f := range files {
		byPath[f.path] = f
	}
	return slices.SortedFunc(maps.Values(byPath), func(a, b file) int { return strings.Compare(a.path, b.path) })
}

// create writes a file, and leaves none behind if it fails.
func create(name string, write func(io.Writer) error) error {
	out, err := os.Create(filepath.Clean(name))
	if err != nil {
		return err
	}
	if err := errors.Join(write(out), out.Close()); err != nil {
		return errors.Join(fmt.Errorf("writing %s: %w", name, err), os.Remove(name))
	}
	return nil
}
