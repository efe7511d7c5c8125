//go:build e2e

package e2e

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

var debianRootFlag = flag.String("debian-root", "", "a root made by debootstrap; `make e2e-dist` passes it, and builds dist/")

var products = []string{"otelcol-box", "otelcol-gateway"}

func needDist(t *testing.T) {
	t.Helper()
	if *debianRootFlag == "" {
		t.Skip("`make e2e-dist` runs it")
	}
	t.Parallel()
}

func distVersion(t *testing.T) string {
	t.Helper()
	var manifest struct{ Dist struct{ Version string } }
	require.NoError(t, yaml.Unmarshal([]byte(readFile(t, "../builder-config.yaml")), &manifest))
	return manifest.Dist.Version
}

func distStem(t *testing.T, product string) string {
	t.Helper()
	return product + "_" + distVersion(t) + "_linux_" + runtime.GOARCH
}

func distFile(t *testing.T, product, suffix string) string {
	t.Helper()
	return "../dist/" + distStem(t, product) + suffix
}

// debianRoot is a test's own copy of a new Debian system. Only /proc is ever mounted in it,
// in a namespace of the one command that needs it, so there is nothing to unmount.
type debianRoot struct {
	t   *testing.T
	dir string
}

func newDebianRoot(t *testing.T) debianRoot {
	t.Helper()
	d := debianRoot{t, filepath.Join(t.TempDir(), "root")}
	run(t, ".", nil, "cp", "-a", *debianRootFlag, d.dir)
	for _, product := range products {
		run(t, ".", nil, "cp", distFile(t, product, ".deb"), d.path(product+".deb"))
	}
	d.run("! command -v go")
	return d
}

func (d debianRoot) path(name string) string { return filepath.Join(d.dir, name) }

// envArgs makes `env` become a shell in the root, with none of the test's variables.
func (d debianRoot) envArgs(script string) []string {
	return []string{"-i", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "unshare", "--mount-proc", "--root=" + d.dir, "sh", "-ec", script}
}

func (d debianRoot) run(script string) string {
	d.t.Helper()
	p := start(d.t, nil, "env", d.envArgs(script)...)
	require.Zero(d.t, p.wait(), script)
	return strings.TrimSpace(p.log())
}

// edit replaces the one piece of a file that matches.
func (d debianRoot) edit(name, pattern, replacement string) {
	d.t.Helper()
	text, piece := readFile(d.t, d.path(name)), regexp.MustCompile("(?m)"+pattern)
	require.Len(d.t, piece.FindAllString(text, -1), 1, "%s in %s", pattern, name)
	writeFile(d.t, d.path(name), piece.ReplaceAllLiteralString(text, replacement))
}

func confOf(product string) string { return "/etc/" + product + "/" + product + ".conf" }

// fillIn sets variables that the product's file already lists.
func (d debianRoot) fillIn(product string, variables ...string) {
	d.t.Helper()
	for _, variable := range variables {
		name, _, _ := strings.Cut(variable, "=")
		d.edit(confOf(product), "^#?"+name+"=.*$", variable)
	}
}

// unit lists the values of a key in the product's installed unit.
func (d debianRoot) unit(product, key string) (values []string) {
	d.t.Helper()
	for line := range strings.Lines(readFile(d.t, d.path("/usr/lib/systemd/system/"+product+".service"))) {
		if value, found := strings.CutPrefix(line, key+"="); found {
			values = append(values, strings.TrimSpace(value))
		}
	}
	require.NotEmpty(d.t, values, key)
	return values
}

// exec runs the unit's commands for a key, with its variables and as its user. The last one is the process.
func (d debianRoot) exec(product, key, mainPID string) *process {
	d.t.Helper()
	asUser := "setpriv --no-new-privs --init-groups --reuid " + d.unit(product, "User")[0] + " --regid " + d.unit(product, "Group")[0]
	script := "set -a; MAINPID=" + mainPID + "; . " + d.unit(product, "EnvironmentFile")[0] + "; umask " + d.unit(product, "UMask")[0]
	commands := d.unit(product, key)
	for i := range commands {
		commands[i] = asUser + " " + commands[i]
	}
	commands[len(commands)-1] = "exec " + commands[len(commands)-1]
	return start(d.t, nil, "env", d.envArgs(script+"\n"+strings.Join(commands, "\n"))...)
}

func (d debianRoot) startService(product string) *process {
	d.t.Helper()
	require.Zero(d.t, d.exec(product, "ExecStartPre", "").wait())
	return d.exec(product, "ExecStart", "")
}

// fakeSystemd makes the Debian root look as if systemd had booted it.
// The returned function lists the calls to systemctl since the function was last called.
func (d debianRoot) fakeSystemd() func() string {
	d.t.Helper()
	d.run(`mkdir -p /run/systemd/system; : >/calls; printf '#!/bin/sh\necho "$*" >>/calls\n' >/usr/bin/systemctl`)
	return func() string { return d.run("cat /calls; : >/calls") }
}

// rigVariables returns the rig's environment variables, except those for which a package has its own value.
func rigVariables(r *rig) (variables []string) {
	for _, variable := range r.env {
		if name, _, _ := strings.Cut(variable, "="); name != "BOX_STATE_DIR" && name != "BOX_START_AT" && name != "OTLP_ENDPOINT" {
			variables = append(variables, variable)
		}
	}
	return variables
}

func filesBelow(t *testing.T, dir string) []string {
	t.Helper()
	var names []string
	require.NoError(t, filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, strings.TrimPrefix(path, dir))
		}
		return err
	}))
	return names
}
