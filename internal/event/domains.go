package event

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// appAccountsDomain is the email domain that Box gives to accounts that belong to apps (app users and service accounts). It is the
// same for every Box customer.
const appAccountsDomain = "boxdevedition.com"

// Domains are a company's own email domains, in lower case. If the list is empty, no user is classified as internal or external.
type Domains []string

var domainName = regexp.MustCompile(`^[\pL\pM\pN-]+(\.[\pL\pM\pN-]+)+$`)

// ParseDomains validates and normalises `internal_domains`. Each entry may be a comma-separated list. Upper case, surrounding
// spaces, a leading @ and a trailing dot are accepted.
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

// External reports whether an email address is outside the company's domains and their subdomains. The result is absent if that
// cannot be known: no domains are configured, or the address has no domain. It is also absent for an account of a Box app, unless
// boxdevedition.com is configured, because the apps of all companies share that domain.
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

// AppAccount reports whether the person is a Box app user or service account, of any enterprise, judging by the email domain.
func (p Person) AppAccount() bool { return within(hostOf(p.Email), appAccountsDomain) }

func hostOf(email string) string {
	at := strings.LastIndexByte(email, '@')
	if at < 0 {
		return ""
	}
	return lowerDomain(strings.TrimSuffix(strings.TrimSpace(email[at+1:]), "."))
}

// lowerDomain converts a domain to lower case. It turns the Turkish İ (U+0130) into i plus a combining dot, as international
// domain names do. strings.ToLower alone gives a plain i, so an outsider's lİnk.com would pass as the company's link.com.
func lowerDomain(domain string) string {
	return strings.ToLower(strings.ReplaceAll(domain, "İ", "i\u0307"))
}

func within(host, domain string) bool {
	sub, ok := strings.CutSuffix(host, domain)
	return ok && (sub == "" || strings.HasSuffix(sub, "."))
}
