package guarantee

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

// blank matches what is left of an address or a credential when its environment variable is empty: nothing, or only a prefix. For
// example, "Bearer ${env:TOKEN}" becomes "Bearer ".
var blank = regexp.MustCompile(`^\s*(https?://|ApiKey|Basic|Bearer)?\s*$`)

// filledIn returns a rule that fails if the given setting, an address or a secret, is present but empty. The rule applies only when
// boxctl has the service's variables (--env-file), since a variable may be empty in the operator's shell alone.
func filledIn(key string) rule {
	return func(u use) finding.Result {
		value, written := u.get(key)
		if text, isText := value.(string); !u.OfService || !written || value != nil && (!isText || !blank.MatchString(text)) {
			return finding.Result{}
		}
		return finding.Failf("the `%s` of %s is empty", strings.TrimPrefix(key, "headers::"), named(u.id)).
			Fix("fill in its variable in the service's file, or name your own backend's example in OTELCOL_OPTIONS")
	}
}

// isURL returns a rule that fails if the setting at key is not an http or https URL. The collector would start with such an
// address, and then fail every request.
func isURL(key string) rule {
	return func(u use) finding.Result {
		value, _ := u.get(key)
		if text := fmt.Sprint(value); value == nil || blank.MatchString(text) || isHTTP(text) {
			return finding.Result{}
		}
		return finding.Failf("the `%s` of %s is no http or https URL", key, named(u.id)).Fix("start it with one scheme and the host, as in https://example.com")
	}
}

func isHTTP(text string) bool {
	address, err := url.Parse(text)
	// Reject a host that ends in a colon. url.Parse finds the host "https:" in https://https://example.com, which is what results
	// when both the config and a variable in it supply the scheme.
	return err == nil && (address.Scheme == "http" || address.Scheme == "https") && address.Hostname() != "" && !strings.HasSuffix(address.Host, ":")
}

// reachesOTLP fails an OTLP/HTTP exporter whose URL cannot be an OTLP logs endpoint, such as Loki's push API or Splunk's HEC. The
// exporter appends /v1/logs to `endpoint`, but uses `logs_endpoint` unchanged.
func reachesOTLP(u use) finding.Result {
	key := "endpoint"
	if u.text("logs_endpoint") != "" {
		key = "logs_endpoint"
	}
	address, err := url.Parse(u.text(key))
	if result := isURL(key)(u); result.Status != "" || err != nil {
		return result
	}
	switch path := strings.TrimRight(address.Path, "/"); {
	case strings.Contains(path, "/api/v1/push"), strings.Contains(path, "/api/prom/push"):
		return finding.Failf("the `%s` of %s is Loki's own push API, which does not take OTLP", key, named(u.id)).
			Fix("use Loki's /otlp as `endpoint`, as in https://loki.example.com/otlp")
	case strings.Contains(path, "/services/collector"):
		return finding.Failf("the `%s` of %s is Splunk's HEC, which does not take OTLP", key, named(u.id)).
			Fix("use the exporter splunk_hec, as examples/splunk.yaml does")
	case key == "endpoint" && strings.HasSuffix(path, "/v1/logs"):
		return finding.Failf("the `endpoint` of %s ends in /v1/logs, which the exporter adds a second time", named(u.id)).Fix("remove that end")
	default:
		return finding.Result{}
	}
}
