package event

import (
	"regexp"
	"strings"
)

// sharedLinkURL matches the URL of a Box shared link, such as https://app.box.com/s/SECRET or ...box.com/file/1?s=SECRET. Such a
// URL gives access to the file, so it must be kept out of attributes, even where it is the name of a bookmark. Each slash may also
// be written as %2F (in a URL that a mail filter has wrapped) or as _ (in a URL used as a file name).
var sharedLinkURL = regexp.MustCompile(strings.ReplaceAll(
	`(?i)\S*(\b|/)box(-gov)?\.(com|net)(:\d+)?(/(\S*/)?(s|v|shared)/|\S*([?&]|%3F|%26)(s|shared_?name)(=|%3D))\S*`,
	"/", "(/|_|%(25)*2F)"))

func hasLink(s string) bool {
	// Look for fragments of a shared link's URL first, such as "box". That is much faster than the regular expression, and rules
	// out nearly every string.
	return mayHaveLink(s) && strings.ContainsAny(s, "/_%?&") &&
		strings.Contains(strings.ToLower(s), "box") && sharedLinkURL.MatchString(s)
}

// mayHaveLink is a cheap test for whether text could hold the URL of a Box shared link, so that most text can skip a slow regular
// expression. It looks for "x." or "v.", as in box.com and box-gov.com.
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

// maskLinks replaces each shared link URL in s with "[shared link]". It is for free text, such as an alert's description, which is
// still useful without its links.
func maskLinks(s string) string {
	if hasLink(s) {
		return sharedLinkURL.ReplaceAllLiteralString(s, "[shared link]")
	}
	return s
}
