package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync"
)

// programs are the demo's child processes. When one ends, the demo does.
type programs struct {
	cancel  context.CancelCauseFunc
	running sync.WaitGroup
}

// newPrograms returns a context that ends with the first program to end, and has that as its cause.
func newPrograms(ctx context.Context) (context.Context, *programs) {
	ctx, cancel := context.WithCancelCause(ctx)
	return ctx, &programs{cancel: cancel}
}

func (p *programs) start(ctx context.Context, env []string, path string, args ...string) {
	cmd := exec.CommandContext(ctx, path, args...) //nolint:gosec // main names both programs
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	p.running.Go(func() {
		p.cancel(errors.Join(fmt.Errorf("%s has stopped", path), cmd.Run()))
	})
}

// stop kills the child processes. They need no clean shutdown, since their data is thrown away.
func (p *programs) stop() {
	p.cancel(nil)
	p.running.Wait()
}
