package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/boxreceiver/boxreceiver/internal/boxctl/check"
	"github.com/boxreceiver/boxreceiver/internal/finding"
)

func newCheckCommand() *cobra.Command {
	var from source
	var asJSON bool
	var only []string
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Test each box receiver of a config against its tenant",
		Long: `Check reads the collector's config, and tests each box receiver in it with at most 25 calls to Box.
It opens no storage, sends nothing to a backend, and never uses a refresh token: for OAuth 2.0 or an auth
extension, set BOX_ACCESS_TOKEN.

Without a config it takes BOX_CLIENT_ID, BOX_CLIENT_SECRET and BOX_ENTERPRISE_ID, or BOX_ACCESS_TOKEN, and
the other BOX_ variables of the examples.

It exits with 0, with 1 if a check fails, or with 2 for a wrong call or config.`,
		Example: `  BOX_CLIENT_ID=... BOX_CLIENT_SECRET=... BOX_ENTERPRISE_ID=... boxctl check
  boxctl check --config examples/splunk.yaml --set receivers.box.backfill=90d
  boxctl check --env-file /etc/otelcol-box/otelcol-box.conf
  boxctl check --config config.yaml --only sign_in,stream
  boxctl check --config config.yaml --json >report.json`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := validateOnly(only, cmd.Flags().Changed("only")); err != nil {
				return err
			}
			receivers, err := from.receivers(cmd, credentialsForCheck, nil)
			if err != nil {
				return err
			}
			reports, err := runChecks(cmd.Context(), receivers, only...)
			if err != nil {
				return err
			}
			if asJSON {
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				err = encoder.Encode(map[string]any{"receivers": reports})
			} else {
				err = printReports(cmd.OutOrStdout(), reports)
			}
			return outcome(reports, err)
		},
	}
	from.addFlags(cmd.Flags())
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON with no secret, person, domain, file name or event id, as for a bug report")
	cmd.Flags().StringSliceVar(&only, "only", nil, "run only these `CHECKS`, with commas between them: "+strings.Join(check.Names, ", "))
	return cmd
}

// validateOnly trims spaces from the check names in --only, and rejects an unknown name. It also rejects an empty list, so that
// --only "$CHECKS" with an unset variable does not silently run every check.
func validateOnly(names []string, given bool) error {
	advice := "the checks are " + strings.Join(check.Names, ", ")
	if given && len(names) == 0 {
		return errors.New("--only: names no check; " + advice)
	}
	for i, name := range names {
		if names[i] = strings.TrimSpace(name); !slices.Contains(check.Names, names[i]) {
			return fmt.Errorf("--only: %q is unknown; %s", name, advice)
		}
	}
	return nil
}

// runChecks checks all receivers in parallel, so that their timeouts do not add up.
func runChecks(ctx context.Context, receivers []check.Receiver, only ...string) ([]check.Report, error) {
	reports := make([]check.Report, len(receivers))
	var checks sync.WaitGroup
	for i, receiver := range receivers {
		checks.Go(func() { reports[i] = check.Run(ctx, receiver, only...) })
	}
	checks.Wait()
	if ctx.Err() != nil {
		return nil, failure{errors.New("the checks were interrupted")}
	}
	return reports, nil
}

func outcome(reports []check.Report, printErr error) error {
	switch {
	case printErr != nil:
		return failure{printErr}
	case slices.ContainsFunc(reports, func(r check.Report) bool { return r.Count(finding.Fail) > 0 }):
		return errChecksFailed
	default:
		return nil
	}
}
