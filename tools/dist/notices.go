package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var noticeName = regexp.MustCompile(`(?i)^((un|sqlite-)?licen[cs]e|copying|copyright|notice|patents)([-._].*)?$`)

const noticesIntroduction = `%s %s has the Go modules below linked into it. "stdlib" is Go's own library.
Each licence or notice is given once, after the names of the files that hold it.
The source of each module is what "go mod download PATH@VERSION" fetches.
`

type notice struct {
	// origin names the module and its file.
	origin string
	text   string
}

func (b built) writeNotices(w io.Writer) error {
	var texts []string
	origins := map[string][]string{}
	for _, m := range b.modules() {
		notices, err := m.notices()
		if err != nil {
			return err
		}
		for _, n := range notices {
			if origins[n.text] == nil {
				texts = append(texts, n.text)
			}
			if !slices.Contains(origins[n.text], n.origin) {
				origins[n.text] = append(origins[n.text], n.origin)
			}
		}
	}

	out := fmt.Appendf(nil, noticesIntroduction, b.name, b.version)
	rule := strings.Repeat("=", 80)
	for _, text := range texts {
		out = fmt.Appendf(out, "\n%s\n%s\n%[1]s\n\n%[3]s\n", rule, strings.Join(origins[text], "\n"), text)
	}
	_, err := w.Write(out)
	return err
}

func (m module) notices() ([]notice, error) {
	var notices []notice
	for _, folder := range m.folders {
		entries, err := os.ReadDir(folder)
		if err != nil {
			return nil, fmt.Errorf("looking for the licence of %s: %w", m, err)
		}
		for _, entry := range entries {
			if entry.IsDir() || !noticeName.MatchString(entry.Name()) || filepath.Ext(entry.Name()) == ".go" {
				continue
			}
			name := filepath.Join(folder, entry.Name())
			text, err := os.ReadFile(filepath.Clean(name))
			if err != nil {
				return nil, err
			}
			origin := fmt.Sprintf("%s: %s", m, filepath.ToSlash(name[len(m.root)+1:]))
			notices = append(notices, notice{origin, strings.Trim(string(text), "\r\n")})
		}
	}
	if len(notices) == 0 {
		return nil, fmt.Errorf("%s has no licence file, so it cannot be shipped", m)
	}
	return notices, nil
}
