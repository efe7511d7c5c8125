package event

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// appAccountsDomain is where Box puts the logins of app users and service accounts, whichever enterprise they belong to.
const appAccountsDomain = "boxdevedition.com"

// Domains are a company's own mail domains, in lower case. Without any, nobody is known to be inside or outside.
type Domains []string

var domainName = regexp.MustCompile(`^[\pL\pM\pN-]+(\.[\pL\pM\pN-]+)+$`)

// ParseDomains takes entries that may each be a list with commas. It forgives case, spaces, a leading @ and a final dot.
func ParseDomains(entries []string) (Domains, error) {
	var domains Domains
	for entry := range strings.SplitSeq(strings.Join(entries, ","), ",") {
		if entry = strings.TrimSpace(entry); entry == "" {
			continue
		}
		domain := lowerDomain(strings.TrimSuffix(strings.TrimPrefix(entry, "@"), "."))
		if !domainName.MatchString(domain) {
			return nil, fmt.Errorf("%q %s", entry, domainAdvice(domain))
		}
		domains = append(domains, domain)
	}
	return domains, nil
}

func domainAdvice(notDomain string) string {
	switch {
	case strings.ContainsFunc(notDomain, unicode.IsSpace), strings.Contains(notDomain, ";"):
		return "is not one domain; separate domains with commas, as in example.com, example.org"
	case strings.Contains(notDomain, "/"):
		return "is a URL; give only the domain of the mail addresses, as in example.com"
	case strings.Contains(notDomain, "*"), strings.HasPrefix(notDomain, "."):
		return "is a pattern; a domain covers its subdomains, so give it alone, as in example.com"
	case strings.Contains(notDomain, "@"):
		return "is a whole address; give only what follows the @, as in example.com"
	default:
		return "is not a domain; give all that follows the @ of your mail addresses, as in example.com"
	}
}

// External tells whether an email is outside the domains and their subdomains.
// Of an app account it tells nothing, unless their domain is listed.
func (d Domains) External(email string) Flag {
	if len(d) == 0 {
		return Flag{}
	}
	host := hostOf(email)
	for _, domain := range d {
		if within(host, domain) {
			return Flag{Present: true}
		}
	}
	return OnlyIf(host != "" && !within(host, appAccountsDomain))
}

// AppAccount reports whether this is an app user or a service account, of any enterprise.
func (p Person) AppAccount() bool { return within(hostOf(p.Email), appAccountsDomain) }

func hostOf(email string) string {
	at := strings.LastIndexByte(email, '@')
	if at < 0 {
		return ""
	}
	return lowerDomain(strings.TrimSuffix(strings.TrimSpace(email[at+1:]), "."))
}

// lowerDomain keeps the dot of İ, as IDNA does. strings.ToLower gives a plain i, which would let a look-alike pass.
func lowerDomain(domain string) string {
	return strings.ToLower(strings.ReplaceAll(domain, "İ", "i\u0307"))
}

func within(host, domain string) bool {
	sub, ok := strings.CutSuffix(host, domain)
	return ok && (sub == "" || strings.HasSuffix(sub, "."))
}
