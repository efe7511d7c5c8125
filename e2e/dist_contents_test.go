//go:build e2e

package e2e

import (
	"cmp"
	"crypto/x509"
	"debug/buildinfo"
	"encoding/json"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func TestDistChecksumsCoverEveryFile(t *testing.T) {
	needDist(t)
	checked := run(t, "../dist", nil, "sha256sum", "--check", "--strict", "SHA256SUMS")
	assert.Equal(t, len(filesBelow(t, "../dist"))-1, strings.Count(checked, ": OK"))
}

func TestDistLintianMissesOnlyTheLicence(t *testing.T) {
	needDist(t)
	for _, product := range products {
		report := run(t, ".", nil, "lintian", "--allow-root", "--fail-on", "none", distFile(t, product, ".deb"))
		t.Log(report)
		assert.Equal(t, []string{"E: " + product + ": no-copyright-file"}, regexp.MustCompile(`(?m)^E: .*`).FindAllString(report, -1))
	}
}

func TestDistRPMHoldsWhatTheDebDoes(t *testing.T) {
	needDist(t)
	for _, product := range products {
		// files takes the mode and the path, which are the first and last columns of both listings.
		files := func(listing string) (found []string) {
			for line := range strings.Lines(listing) {
				if columns := strings.Fields(line); line[0] != 'd' {
					found = append(found, columns[0]+" "+strings.TrimPrefix(columns[len(columns)-1], "."))
				}
			}
			return found
		}
		rpm := distFile(t, product, ".rpm")
		inDeb := files(run(t, ".", nil, "dpkg-deb", "--contents", distFile(t, product, ".deb")))
		assert.Contains(t, inDeb, "-rw-r--r-- /usr/share/"+product+"/THIRD-PARTY-NOTICES.txt")
		assert.ElementsMatch(t, inDeb, files(run(t, ".", nil, "rpm", "-qlpv", rpm)))
		assert.Contains(t, run(t, ".", nil, "rpm", "-K", rpm), "digests OK")
		requires := run(t, ".", nil, "rpm", "-qp", "--qf", `[%{REQUIREFLAGS:deptype} %{REQUIRENAME}\n]`, rpm)
		assert.Subset(t, strings.Split(requires, "\n"), []string{"pre /usr/sbin/useradd", "pre /usr/sbin/groupadd"})
		// rpm's letters for %config(noreplace).
		assert.Contains(t, run(t, ".", nil, "rpm", "-qp", "--qf", `[%{FILEFLAGS:fflags} %{FILEGROUPNAME} %{FILENAMES}\n]`, rpm),
			"cn "+product+" "+confOf(product))
	}
}

func TestDistArchiveNamesAllThatIsLinkedIn(t *testing.T) {
	needDist(t)
	for product, programs := range map[string][]string{"otelcol-box": {"otelcol-box", "boxctl"}, "otelcol-gateway": {"otelcol-gateway"}} {
		dir := t.TempDir()
		run(t, ".", nil, "tar", "-xzf", distFile(t, product, ".tar.gz"), "-C", dir, "--strip-components=1")
		notices := readFile(t, filepath.Join(dir, "THIRD-PARTY-NOTICES.txt"))
		type dependency struct {
			Ref       string
			DependsOn []string
		}
		var bom struct{ Dependencies []dependency }
		require.NoError(t, json.Unmarshal([]byte(readFile(t, distFile(t, product, ".cdx.json"))), &bom))

		for _, program := range programs {
			assert.Contains(t, run(t, dir, nil, "./"+program, "--version"), distVersion(t), program)
			info, err := buildinfo.ReadFile(filepath.Join(dir, program))
			require.NoError(t, err)
			linked := []string{"pkg:golang/stdlib@v" + strings.TrimPrefix(info.GoVersion, "go")}
			for _, dep := range info.Deps {
				source := cmp.Or(dep.Replace, dep)
				if strings.HasPrefix(dep.Path, module) {
					assert.False(t, filepath.IsAbs(source.Path), "another folder would give other bytes")
					continue
				}
				require.Contains(t, notices, "\n"+source.Path+" "+source.Version+": ")
				linked = append(linked, "pkg:golang/"+source.Path+"@"+strings.ReplaceAll(source.Version, "+", "%2B"))
			}
			at := slices.IndexFunc(bom.Dependencies, func(d dependency) bool { return d.Ref == program })
			require.NotEqual(t, -1, at, program)
			assert.ElementsMatch(t, linked, bom.Dependencies[at].DependsOn)
		}

		if product == "otelcol-box" {
			run(t, ".", nil, "diff", "-r", "../content", filepath.Join(dir, "content"))
			run(t, ".", nil, "diff", "-r", "../examples/helm", filepath.Join(dir, "examples", "helm"))
			run(t, dir, nil, "tar", "-xzf", "splunk-app.tar.gz")
			run(t, dir, nil, "diff", "-r", "content/splunk", "boxreceiver")
		}
	}
}

// unpackImage returns the image's root, and the process that a runtime would start in it.
func unpackImage(t *testing.T, product string) (root string, process imageProcess) {
	t.Helper()
	dir := t.TempDir()
	run(t, ".", nil, "tar", "-xf", distFile(t, product, ".image.tar"), "-C", dir)
	run(t, dir, nil, "umoci", "unpack", "--image", ".:"+distVersion(t), "bundle")
	var config struct{ Process imageProcess }
	require.NoError(t, json.Unmarshal([]byte(readFile(t, filepath.Join(dir, "bundle", "config.json"))), &config))
	assert.Equal(t, 10001, config.Process.User.UID)
	assert.Equal(t, 10001, config.Process.User.GID)

	var forDocker []struct{ RepoTags, Layers []string }
	require.NoError(t, json.Unmarshal([]byte(readFile(t, filepath.Join(dir, "manifest.json"))), &forDocker))
	assert.Equal(t, []string{product + ":" + distVersion(t)}, forDocker[0].RepoTags)
	assert.FileExists(t, filepath.Join(dir, forDocker[0].Layers[0]))

	root = filepath.Join(dir, "bundle", "rootfs")
	roots := readFile(t, filepath.Join(root, "etc", "ssl", "certs", "ca-certificates.crt"))
	assert.True(t, x509.NewCertPool().AppendCertsFromPEM([]byte(roots)))
	assert.Greater(t, strings.Count(roots, "BEGIN CERTIFICATE"), 50)
	assert.FileExists(t, filepath.Join(root, "usr", "share", product, "THIRD-PARTY-NOTICES.txt"))
	return root, config.Process
}

type imageProcess struct {
	Args, Env []string
	User      struct{ UID, GID int }
}

func (p imageProcess) start(t *testing.T, root string, env []string, args ...string) *process {
	t.Helper()
	chroot, err := exec.LookPath("chroot")
	require.NoError(t, err)
	return start(t, nil, "env", slices.Concat([]string{"-i"}, p.Env, env, []string{chroot, "--userspec=10001:10001", root}, args)...)
}

func TestDistImageShipsEventsAsItsUser(t *testing.T) {
	needDist(t)
	root, image := unpackImage(t, "otelcol-box")
	r := newRig(t, boxtest.Options{})
	events := r.add("e", 10)
	run(t, root, nil, "install", "-D", "-m", "0644", "usr/share/otelcol-box/examples/loki.yaml", "etc/otelcol-box/config.yaml")
	env := append(rigVariables(r), "BOX_START_AT=beginning", "LOKI_OTLP_ENDPOINT="+serve(t, r.sink))

	assert.Zero(t, image.start(t, root, env, "boxctl", "check", "--config", "/etc/otelcol-box/config.yaml").wait())
	metricsFlag, _ := withMetrics(t)
	collector := image.start(t, root, env, append(image.Args, metricsFlag)...)
	r.awaitAll(events)
	collector.stop()
	assert.Equal(t, "10001", run(t, root, nil, "stat", "-c", "%u", "var/lib/otelcol-box/receiver_box_"))
}

func TestDistGatewayImageHasItsConfig(t *testing.T) {
	needDist(t)
	root, image := unpackImage(t, "otelcol-gateway")
	gateway := image.start(t, root, exampleEnv(newRig(t, boxtest.Options{}), "http://127.0.0.1:1"), image.Args...)
	gateway.awaitLog("Everything is ready")
}

// There is no Docker to build the Dockerfile with, so this test compares what the Dockerfile copies and sets with the packed image.
func TestDistImageIsThatOfTheDockerfile(t *testing.T) {
	needDist(t)
	root, image := unpackImage(t, "otelcol-box")
	run(t, ".", nil, "diff", "-r", "--exclude=var", "../.build/image-root", root)
	dockerfile := readFile(t, "../Dockerfile")
	for _, line := range []string{
		"COPY --from=build /src/.build/image-root /", "USER 10001:10001", "ENV " + image.Env[slices.IndexFunc(image.Env, isPath)],
		`ENTRYPOINT ["` + image.Args[0] + `"]`, `CMD ["` + strings.Join(image.Args[1:], `", "`) + `"]`,
	} {
		assert.Contains(t, dockerfile, "\n"+line+"\n")
	}
}

func isPath(variable string) bool { return strings.HasPrefix(variable, "PATH=") }

func TestConfFilesListTheVariablesOfTheExamples(t *testing.T) {
	examples, err := filepath.Glob("../examples/*.yaml")
	require.NoError(t, err)
	for _, example := range append(examples, "../examples/gateway/config.yaml") {
		if needsOwnBuild(t, example) {
			continue
		}
		product := "otelcol-box"
		switch filepath.Base(example) {
		case "console.yaml", "kubernetes.yaml", "kubernetes-postgres.yaml", "two-tenants.yaml": // not for the service, or not as they stand
			continue
		case "config.yaml":
			product = "otelcol-gateway"
		}
		conf := readFile(t, filepath.Join("../packaging", product, product+".conf"))
		for _, match := range regexp.MustCompile(`\$\{env:(\w+)`).FindAllStringSubmatch(readFile(t, example), -1) {
			if name := match[1]; name != "BOX_STATE_DIR" { // the unit can write nowhere else
				assert.Regexp(t, "(?m)^#?"+name+"=", conf, example)
			}
		}
	}
}
