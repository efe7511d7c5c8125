package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"path/filepath"
	"slices"
	"strings"
)

// module is one that others wrote, and that is linked into a program.
type module struct {
	path, version string
	root          string
	// folders has each folder from the root down to each linked package. A notice in any of them applies.
	folders []string
}

func (m module) String() string { return m.path + " " + m.version }

type listedModule struct {
	Path, Version, Dir string
	Replace            *listedModule
}

// linkedModules lists them in order of path, with Go's own library as "stdlib".
func (p platform) linkedModules(ctx context.Context, source string) ([]module, error) {
	listing, err := p.goCommand(ctx, source, "list", "-deps", "-json=Dir,Module", ".")
	if err != nil {
		return nil, err
	}
	byPath := map[string]module{}
	for decoder := json.NewDecoder(bytes.NewReader(listing)); decoder.More(); {
		var linked struct {
			Dir    string
			Module listedModule
		}
		if err = decoder.Decode(&linked); err != nil {
			return nil, err
		}
		listed := cmp.Or(linked.Module.Replace, &linked.Module)
		if listed.Version == "" { // Go's library, or the checkout
			continue
		}
		folders := byPath[listed.Path].folders
		for folder := linked.Dir; strings.HasPrefix(folder, listed.Dir); folder = filepath.Dir(folder) {
			folders = append(folders, folder)
		}
		slices.Sort(folders)
		byPath[listed.Path] = module{listed.Path, listed.Version, listed.Dir, slices.Compact(folders)}
	}

	goVersion, err := p.goCommand(ctx, source, "env", "GOVERSION")
	if err != nil {
		return nil, err
	}
	// Some installations of Go leave out its licence. golang.org/x/sys is in every program, and has the same one.
	root := byPath["golang.org/x/sys"].root
	byPath["stdlib"] = module{"stdlib", "v" + strings.TrimPrefix(strings.Fields(string(goVersion))[0], "go"), root, []string{root}}
	return sortModules(slices.Collect(maps.Values(byPath))), nil
}

func sortModules(modules []module) []module {
	slices.SortStableFunc(modules, func(a, b module) int { return strings.Compare(a.String(), b.String()) })
	return modules
}

// modules lists those of all programs. One that two programs link is there twice, each with its own folders.
func (b built) modules() []module {
	var all []module
	for _, program := range b.binaries {
		all = append(all, program.modules...)
	}
	return sortModules(all)
}
