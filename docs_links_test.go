package boxreceiver

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	fencedCode  = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	inlineCode  = regexp.MustCompile("`[^`\n]*`")
	linkAddress = regexp.MustCompile(`\]\([^)]*\)`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// anchorsOf lists the anchors of a Markdown page: each <a id="...">, and the one that GitHub derives from each heading.
func anchorsOf(page string) []string {
	page = fencedCode.ReplaceAllString(page, "")
	anchors := captures(`<a id="(.*?)">`, page)
	uses := map[string]int{}
	for _, heading := range captures(`(?m)^#{1,6} (.*)$`, page) {
		text := linkAddress.ReplaceAllString(strings.ToLower(heading), "")
		anchor := strings.ReplaceAll(notInAnchor.ReplaceAllString(text, ""), " ", "-")
		if uses[anchor]++; uses[anchor] > 1 {
			anchor = fmt.Sprintf("%s-%d", anchor, uses[anchor]-1)
		}
		anchors = append(anchors, anchor)
	}
	return anchors
}

// linksOf lists the targets of a Markdown page's links and images, without those that have a scheme, such as https.
func linksOf(page string) []string {
	prose := inlineCode.ReplaceAllString(fencedCode.ReplaceAllString(page, ""), "")
	links := append(captures(`\]\(([^)\s]*)`, prose), captures(`(?m)^\[.+\]: (\S+)`, prose)...)
	return slices.DeleteFunc(links, regexp.MustCompile(`^[a-z]+:`).MatchString)
}

// resolve returns an error unless a link on the page at pagePath leads to a file or folder, and to an anchor if it names one.
func resolve(pagePath, link string) error {
	file, anchor, hasAnchor := strings.Cut(link, "#")
	target := pagePath
	if file != "" {
		target = filepath.Join(filepath.Dir(pagePath), file)
	}
	if !hasAnchor {
		_, err := os.Stat(target)
		return err
	}
	page, err := os.ReadFile(filepath.Clean(target))
	if err != nil {
		return err
	}
	if !slices.Contains(anchorsOf(string(page)), anchor) {
		return fmt.Errorf("%s has no anchor #%s", target, anchor)
	}
	return nil
}

func TestEveryLinkInTheManualResolves(t *testing.T) {
	paths, err := filepath.Glob("docs/*.md")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range append(paths, "README.md", "CONTRIBUTING.md") {
		links := linksOf(readFile(t, path))
		assert.NotEmpty(t, links, path)
		for _, link := range links {
			assert.NoError(t, resolve(path, link), "a link in %s", path)
		}
	}
}

func TestReleasedAnchorsStillExist(t *testing.T) {
	for _, line := range readLines(t, "testdata/released-anchors.txt") {
		if !strings.HasPrefix(line, "#") {
			assert.NoError(t, resolve("README.md", line))
		}
	}
}

func TestLinksAndAnchorsAreReadAsGitHubReadsThem(t *testing.T) {
	const page = "# OAuth 2.0\n## Move from `file_storage`\n## [Box's](box.md) limits\n## OAuth 2.0\n<a id=\"old\"></a>\n" +
		"[`a`](a.md#b), ![c](c.png), [d](https://example.com), `[e](code)`\n\n[f]: f.md\n" +
		"   ```sh\n# a comment, [g](code)\n   ```\n"
	assert.Equal(t, []string{"old", "oauth-20", "move-from-file_storage", "boxs-limits", "oauth-20-1"}, anchorsOf(page))
	assert.Equal(t, []string{"box.md", "a.md#b", "c.png", "f.md"}, linksOf(page))
	require.Error(t, resolve("README.md", "#no-such-heading"))
	require.Error(t, resolve("README.md", "docs/no-such-page.md"))
}
