// Command boxctl tests a collector's config against a Box tenant, and gets the first refresh token of an OAuth 2.0 app.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

// version is boxctl's release version, which the Makefile sets at link time.
var version = "devel"

const (
	exitFailed    = 1
	exitWrongCall = 2
)

// failure wraps an error that is not a mistake in the command line or the config. boxctl exits with 1 for a failure, and with 2
// for other errors.
type failure struct{ error }

// errChecksFailed makes boxctl exit with 1 after a failed check. Its text is empty, since the printed report already says what
// failed.
var errChecksFailed = failure{errors.New("")}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := newCommand().ExecuteContext(ctx)
	stop()
	if err == nil {
		return
	}
	say(os.Stderr, err.Error())
	if _, failed := errors.AsType[failure](err); failed {
		os.Exit(exitFailed)
	}
	os.Exit(exitWrongCall)
}

func newCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "boxctl",
		Short: "boxctl tells whether the Box receiver will work on your tenant, before you start it.",
		Example: `  boxctl check --config config.yaml
  boxctl check --env-file /etc/otelcol-box/otelcol-box.conf
  BOX_CLIENT_ID=... BOX_CLIENT_SECRET=... boxctl login`,
		Version:           version,
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{HiddenDefaultCmd: true},
		RunE: func(cmd *cobra.Command, _ []string) error {
			cmd.PrintErrln(cmd.UsageString())
			return errors.New("name a command: check or login")
		},
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	root.AddCommand(newCheckCommand(), newLoginCommand())
	return root
}

func noArguments(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes only flags; name a config with --config", cmd.Name())
	}
	return nil
}

// say prints a message with the prefix "boxctl: ". It replaces control characters, since the message may quote a file or a server.
func say(w io.Writer, message string) {
	prefix := "boxctl: "
	for line := range strings.Lines(message) {
		if line = strings.TrimSpace(line); line != "" {
			fmt.Fprintln(w, prefix+finding.Printable(line))
			prefix = "  "
		}
	}
}
