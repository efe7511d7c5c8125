package event

import (
	"regexp"
	"strings"
)

// A shared link's URL opens the file, so no fact may hold one. Bookmarks are often named after theirs.
// The link's name is in the path, or in a parameter of the item's own address.
// A mail filter may have wrapped the URL in another, with its slashes escaped, and a file's name has _ for them.
var sharedLinkURL = regexp.MustCompile(strings.ReplaceAll(
	`(?i)\S*(\b|/)box(-gov)?\.(com|net)(:\d+)?(/(\S*/)?(s|v|shared)/|\S*([?&]|%3F|%26)(s|shared_?name)(=|%3D))\S*`,
	"/", "(/|_|%(25)*2F)"))

func hasLink(s string) bool {
	// Nearly every value fails the first tests, which cost far less.
	return mayHaveLink(s) && strings.ContainsAny(s, "/_%?&") &&
		strings.Contains(strings.ToLower(s), "box") && sharedLinkURL.MatchString(s)
}

// mayHaveLink looks for a dot after the last letter of "box" or "box-gov".
func mayHaveLink(s string) bool {
	const shortestEnd = "x.com/s/"
	for len(s) >= len(shortestEnd) {
		dot := 1 + strings.IndexByte(s[1:], '.')
		if dot == 0 {
			break
		}
		if c := s[dot-1]; c == 'x' || c == 'X' || c == 'v' || c == 'V' {
			return true
		}
		s = s[dot:]
	}
	return false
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
