package event

import (
	"regexp"
	"strings"
)

// A shared link's URL opens the file, so no fact may hold one. Bookmarks are often named after theirs.
// The link's name is in the path, or in the parameter s of the item's own address.
var sharedLinkURL = regexp.MustCompile(`(?i)\S*\bbox\.(com|net)(:\d+)?/((\S*/)?(s|v|shared)/|\S*[?&]s=)\S*`)

func hasLink(s string) bool {
	// Nearly every value fails the first tests, which cost far less.
	return strings.Contains(s, "/") && strings.Contains(s, ".") && sharedLinkURL.MatchString(s)
}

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
