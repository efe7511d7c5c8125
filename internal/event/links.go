package event

import (
	"regexp"
	"strings"
)

// A shared link's URL opens the file, so no fact may hold one. Bookmarks are often named after theirs.
// The link's name is in the path, or in the parameter s of the item's own address.
// A mail filter may have wrapped the URL in another, with its slashes escaped.
var sharedLinkURL = regexp.MustCompile(strings.ReplaceAll(
	`(?i)\S*(\b|%2F)box\.(com|net)(:\d+)?/((\S*/)?(s|v|shared)/|\S*([?&]s=|%3Fs%3D))\S*`, "/", "(/|%2F)"))

func hasLink(s string) bool {
	// Nearly every value fails the first tests, which cost far less.
	return hasSlash(s) && strings.Contains(strings.ToLower(s), "box.") && sharedLinkURL.MatchString(s)
}

// hasSlash also counts what may be an escaped one.
func hasSlash(s string) bool { return strings.Contains(s, "/") || strings.Contains(s, "%") }

func unlessLink(s string) string {
	if hasLink(s) {
		return ""
	}
	return s
}

// maskLinks is for prose, which is worth keeping without its links.
func maskLinks(s string) string {
	if hasLink(s) {
		return sharedLinkURL.ReplaceAllLiteralString(s, "[shared link]")
	}
	return s
}
