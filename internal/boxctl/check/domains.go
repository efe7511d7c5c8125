package check

import (
	"strings"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/finding"
)

// commonShare is the share of the sampled events that an email domain needs in order to look like one of the company's own. The
// check warns if such a domain is missing from `internal_domains`.
const commonShare = 0.2

func (c *checker) checkDomains() finding.Result {
	var all sample
	all.add(c.live.events)
	all.add(c.history)
	actors, total := map[string]int{}, 0
	for _, e := range all.events {
		user := e.Facts().User
		at := strings.LastIndexByte(user.Email, '@')
		domain, err := event.ParseDomains([]string{user.Email[at+1:]})
		// Count the events of each email domain. Skip app users and service accounts: Box gives them addresses in a domain of its
		// own, which says nothing about the company's domains.
		if at >= 0 && err == nil && len(domain) == 1 && !user.AppAccount() {
			actors[domain[0]]++
			total++
		}
	}
	if total == 0 {
		return finding.Skipf("the sample has no mail address")
	}

	var lacking []string
	for i, domain := range commonestFirst(actors) {
		common := i == 0 || float64(actors[domain]) >= commonShare*float64(total)
		if external := c.Domains.External("@" + domain); common && (external.Value || !external.Present) {
			lacking = append(lacking, domain)
		}
	}
	names := finding.Private(strings.Join(lacking, ", "), quantity(len(lacking), "domain"))
	switch {
	case len(lacking) == 0:
		return finding.OKf("the list has the commonest mail domains in the sample")
	case len(c.Domains) == 0:
		return finding.Warnf("none are set, so no record tells who is external; the sample is mostly from %s", names).
			Fix("list your own mail domains in `internal_domains`, or in BOX_INTERNAL_DOMAINS if the config uses that")
	default:
		return finding.Warnf("much of the sample is from %s, which the list lacks", names).
			Fix("add those that are yours to `internal_domains`, or their users count as external")
	}
}
