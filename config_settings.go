package boxreceiver

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/dates"
	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/plan/job"
	"github.com/boxreceiver/boxreceiver/internal/plan/live"
	"github.com/boxreceiver/boxreceiver/internal/retry"
	"github.com/boxreceiver/boxreceiver/internal/session"
)

// The methods in this file convert the user's Config into the settings structs that the internal packages take, such as
// session.Settings. Those packages cannot use Config itself, since that would be an import cycle.

// parsedConfig is Config converted for the internal packages, with dates parsed and credentials loaded. The conversion can fail,
// so it is done once, when the receiver starts.
type parsedConfig struct {
	session session.Settings
	stream  live.Stream
	jobs    job.Desired
	domains event.Domains
}

func (c *Config) parse() (parsed parsedConfig, _ error) {
	var sessionErr, streamErr, jobsErr, domainsErr error
	parsed.session, sessionErr = c.session()
	parsed.stream, streamErr = c.stream()
	parsed.jobs, jobsErr = c.jobs()
	parsed.domains, domainsErr = c.domains()
	// Pass on the `backfill` setting to the hourly check for missed events. A backfill covers the time until the receiver first
	// started, say 09:20, so the check must then begin at 09:20. Its usual start, 10:00, would leave 40 minutes unchecked.
	parsed.stream.AuditFrom = parsed.jobs.Backfill
	return parsed, errors.Join(sessionErr, streamErr, jobsErr, domainsErr)
}

// stream parses the settings for the receiver's main read of Box's event stream: the stream type, where to start and end, which
// event types to keep, and how to poll.
func (c *Config) stream() (live.Stream, error) {
	start, startErr := c.StartAt.start()
	end, endErr := c.EndAt.end()
	if !end.IsZero() && !start.At.Before(end) {
		endErr = errors.New("end_at: must be later than start_at")
	}
	filter, filterErr := c.filter()
	return live.Stream{
		Type:         string(c.StreamType),
		Start:        start,
		End:          end,
		Filter:       filter,
		PageSize:     c.PageSize,
		PollInterval: c.PollInterval,
		Concurrency:  c.HistoryConcurrency,
		AuditAfter:   c.AuditAfter,
	}, errors.Join(startErr, endErr, filterErr)
}

// jobs parses the settings `backfill` and `reread`. Each names past periods whose events a background job fetches from Box, while
// the receiver goes on reading new events.
func (c *Config) jobs() (job.Desired, error) {
	backfill, backfillErr := c.Backfill.backfill()
	rereads, rereadsErr := c.rereads()
	return job.Desired{Backfill: backfill, Rereads: rereads}, errors.Join(backfillErr, rereadsErr)
}

func (c *Config) rereads() ([]dates.Period, error) {
	var periods []dates.Period
	var errs []error
	for i, period := range c.Reread {
		key := fmt.Sprintf("reread[%d]", i)
		from, fromErr := period.From.date(key + ".from")
		to, toErr := period.To.date(key + ".to")
		if toErr == nil && !from.Before(to) {
			toErr = fmt.Errorf("%s.to: must be later than from; swap the two, or for one whole day give the next day's date", key)
		}
		periods, errs = append(periods, dates.Period{From: from, To: to}), append(errs, fromErr, toErr)
	}
	return periods, errors.Join(errs...)
}

func (c *Config) filter() (event.Filter, error) {
	only, onlyErr := parseEventTypes("event_types", c.EventTypes)
	except, exceptErr := parseEventTypes("exclude_event_types", c.ExcludeEventTypes)
	if len(only) > 0 && len(except) > 0 {
		return event.Filter{}, errors.New("exclude_event_types: cannot be set together with event_types; " +
			"list either the types to leave out or the types to read, and remove the other key")
	}
	return event.Filter{Only: only, Except: except}, errors.Join(onlyErr, exceptErr)
}

func parseEventTypes(key string, names []string) ([]string, error) {
	var types []string
	for name := range strings.SplitSeq(strings.Join(names, ","), ",") {
		name = strings.ToUpper(strings.TrimSpace(name))
		if strings.ContainsFunc(name, unicode.IsSpace) {
			return nil, fmt.Errorf("%s: %q has a space in it; separate types with commas, as in LOGIN, FAILED_LOGIN", key, name)
		}
		if name != "" && !slices.Contains(types, name) {
			types = append(types, name)
		}
	}
	return types, nil
}

var apiPath = regexp.MustCompile(`(/+2\.0(/events)?)?/*$`)

// endpoint validates `endpoint` and `proxy_url`, and returns the base URL of Box's API, without a trailing /2.0 or /2.0/events.
// Its errors do not quote a URL, which may hold a password.
func (c *Config) endpoint() (*url.URL, error) {
	if proxy := c.Client.ProxyURL; proxy != "" {
		if u, err := url.ParseRequestURI(proxy); err != nil || u.Host == "" || !box.IsProxyAddress(proxy) {
			return nil, errors.New("proxy_url: must be a URL; " + box.ProxyAdvice)
		}
	}
	address := apiPath.ReplaceAllString(strings.TrimSpace(c.Client.Endpoint), "")
	u, err := url.Parse(address)
	switch {
	case err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "":
		return nil, errors.New("endpoint: must be a URL such as " + defaultEndpoint)
	case u.User != nil || strings.ContainsAny(address, "?#"):
		return nil, errors.New("endpoint: remove the user name, query or fragment; secrets go under credentials")
	case u.Scheme == "http" && !isLoopback(u.Hostname()) && !c.Client.TLS.Insecure:
		return nil, errors.New("endpoint: plain http would expose the credentials; use https, or set tls.insecure to true")
	}
	return u, nil
}

func isLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

func (c *Config) session() (session.Settings, error) {
	endpoint, endpointErr := c.endpoint()
	credentials, credentialsErr := c.Credentials.settings()
	return session.Settings{
		HTTP:              c.Client,
		Endpoint:          endpoint,
		Credentials:       credentials,
		Stream:            string(c.StreamType),
		AsUser:            string(c.AsUser),
		RequestsPerMinute: c.RequestsPerMinute,
		LongPoll:          c.LongPoll,
	}, errors.Join(endpointErr, credentialsErr)
}

func (c *Config) domains() (event.Domains, error) {
	domains, err := event.ParseDomains(c.InternalDomains)
	if err != nil {
		return nil, fmt.Errorf("internal_domains: %w", err)
	}
	return domains, nil
}

func (c RetryConfig) settings() retry.Settings {
	return retry.Settings{Initial: c.InitialInterval, Max: c.MaxInterval}
}
