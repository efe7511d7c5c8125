package main

import (
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"go.opentelemetry.io/collector/confmap"

	"github.com/boxreceiver/boxreceiver/internal/boxctl/check"
	"github.com/boxreceiver/boxreceiver/internal/boxctl/login"
)

func newLoginCommand() *cobra.Command {
	var from source
	var name string
	var settings login.Settings
	cmd := &cobra.Command{
		Use:   "login",
		Short: "Get the first refresh token of an OAuth 2.0 app",
		Long: `Login prints an address to open in a browser, and takes the browser's redirect or its pasted address.
It then runs the checks with the new access token, and prints only the refresh token on standard output.

Without a config it takes BOX_CLIENT_ID and BOX_CLIENT_SECRET, and BOX_ENDPOINT if that is set.
The app needs the redirect URI http://localhost:8080, which covers any --port. For an enterprise stream,
the token gets only the scope manage_enterprise_properties.

It exits with 0, with 1 if the login or a check fails, or with 2 for a wrong call or config.`,
		Example: `  BOX_CLIENT_ID=... BOX_CLIENT_SECRET=... boxctl login
  boxctl login --config config.yaml >refresh-token
  boxctl login --env-file /etc/otelcol-box/otelcol-box.conf --paste`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := validateLogin(settings); err != nil {
				return err
			}
			receivers, err := from.receivers(cmd, credentialsForLogin, excuseRefreshToken)
			if err != nil {
				return err
			}
			receiver, err := chooseReceiver(receivers, name)
			if err != nil {
				return err
			}
			settings.Session, settings.Input, settings.Prompts = receiver.Session, cmd.InOrStdin(), cmd.ErrOrStderr()
			return logIn(cmd, settings, receiver)
		},
	}
	flags := cmd.Flags()
	from.addFlags(flags)
	flags.StringVar(&name, "receiver", "", "the `NAME` of the receiver, if the config has several with oauth2")
	flags.IntVar(&settings.Port, "port", 8080, "the `PORT` of the redirect URI on localhost; 0 picks a free one")
	flags.BoolVar(&settings.PasteOnly, "paste", false, "open no port, and only take a pasted address")
	flags.StringVar(&settings.ConsentURL, "consent-url", "", "the `URL` of the consent page (default Box's, or /api/oauth2/authorize under another endpoint)")
	return cmd
}

func validateLogin(settings login.Settings) error {
	page, err := url.Parse(settings.ConsentURL)
	switch {
	case settings.Port < 0, settings.Port > math.MaxUint16, settings.Port == 0 && settings.PasteOnly:
		return errors.New("--port: give a port from 1 to 65535")
	case settings.ConsentURL != "" && (err != nil || page.Host == ""):
		return errors.New("--consent-url: must be a URL that starts with https://")
	default:
		return nil
	}
}

func logIn(cmd *cobra.Command, settings login.Settings, receiver check.Receiver) error {
	token, err := login.Run(cmd.Context(), settings)
	if err != nil {
		return failure{err}
	}
	cmd.PrintErrln()
	receiver.AccessToken, receiver.Session.Credentials.RefreshToken = token.AccessToken, token.RefreshToken
	reports, checkErr := runChecks(cmd.Context(), []check.Receiver{receiver})
	if checkErr == nil {
		checkErr = outcome(reports, printReports(cmd.ErrOrStderr(), reports))
	}
	// Print the refresh token even if a check failed, since getting another token takes a new login.
	cmd.PrintErrln("\nSet `refresh_token` to the token on standard output. It works once, so give it to one receiver only.")
	if _, err := fmt.Fprintln(cmd.OutOrStdout(), token.RefreshToken); err != nil {
		return failure{err}
	}
	return checkErr
}

// excuseRefreshToken puts a placeholder refresh_token into an OAuth 2.0 receiver's config, so that the config passes validation
// before the login has produced the real token.
func excuseRefreshToken(receiver *confmap.Conf) error {
	if !receiver.IsSet("credentials::oauth2") {
		return nil
	}
	return receiver.Merge(confmap.NewFromStringMap(map[string]any{"credentials::oauth2::refresh_token": "not-issued-yet"}))
}

func chooseReceiver(all []check.Receiver, name string) (check.Receiver, error) {
	all = slices.DeleteFunc(all, func(r check.Receiver) bool { return r.Session.Credentials.OAuth2 == nil })
	var names []string
	for _, receiver := range all {
		if receiver.Name == name || name == "" && len(all) == 1 {
			return receiver, nil
		}
		names = append(names, receiver.Name)
	}
	if len(all) == 0 {
		return check.Receiver{}, errors.New("no receiver of the config has `credentials.oauth2`, and no other kind needs a login")
	}
	return check.Receiver{}, fmt.Errorf("choose a receiver with --receiver: %s", strings.Join(names, ", "))
}
