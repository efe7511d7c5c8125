package main

import (
	"fmt"
	"os"
	"strings"
)

// withoutConfig is the collector config that boxctl uses when the user gives none. It takes its values from environment variables
// such as BOX_ENDPOINT. It names a storage extension only because validation requires one for some settings, such as `backfill`.
const withoutConfig = `yaml:
receivers:
  box:
    endpoint: ${env:BOX_ENDPOINT:-https://api.box.com}
    credentials: %s
    storage: file_storage
    start_at: ${env:BOX_START_AT:-beginning}
    backfill: ${env:BOX_BACKFILL:-}
    poll_interval: ${env:BOX_POLL_INTERVAL:-3m}
    internal_domains: ${env:BOX_INTERNAL_DOMAINS:-}
    exclude_event_types: ${env:BOX_EXCLUDE_EVENT_TYPES:-}
`

const appFromVariables = `client_id: "${env:BOX_CLIENT_ID}", client_secret: "${env:BOX_CLIENT_SECRET}"`

func credentialsForCheck() (string, error) {
	err := requireVariables("BOX_CLIENT_ID", "BOX_CLIENT_SECRET", "BOX_ENTERPRISE_ID")
	if err != nil && requireVariables(accessTokenVariable) == nil {
		return `{access_token: "${env:` + accessTokenVariable + `}"}`, nil
	}
	return `{client_credentials: {` + appFromVariables + `, enterprise_id: "${env:BOX_ENTERPRISE_ID}"}}`, err
}

func credentialsForLogin() (string, error) {
	return `{oauth2: {` + appFromVariables + `}}`, requireVariables("BOX_CLIENT_ID", "BOX_CLIENT_SECRET")
}

func requireVariables(names ...string) error {
	var missing []string
	for _, name := range names {
		if strings.TrimSpace(os.Getenv(name)) == "" {
			missing = append(missing, name)
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("not set: %s; set what is missing, name the collector's config with --config, "+
			"or name the service's variables with --env-file /etc/otelcol-box/otelcol-box.conf", strings.Join(missing, ", "))
	}
	return nil
}
