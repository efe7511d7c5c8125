//go:build e2e

package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"flag"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

var (
	inCluster = flag.Bool("in-cluster", false, "the tests run inside the namespaces of kubernetes/cluster.sh; without it, the tests of Kubernetes are skipped")
	helmChart = flag.String("helm-chart", "", "the folder of the chart opentelemetry-collector; without it, the tests of the values are skipped")
)

const (
	// nodeIP is the address at which a pod reaches the test's own servers. It exists only in the cluster's network namespace.
	nodeIP = "10.244.0.1"
	// awkwardPassword would need percent-encoding in a URL.
	awkwardPassword = "p@ss/w#rd-7431"
	ourPods         = "-l app.kubernetes.io/name=otelcol-box"
)

// installer is a way to install an example: kubectl or Helm. apply and remove identify commands of the manual.
type installer struct{ apply, remove, config string }

// stateHome is where an example keeps the checkpoint: a volume or PostgreSQL. deleteState identifies a command of the manual.
type stateHome struct {
	workload, deleteState string
	replicas              int
}

var (
	byKubectl  = installer{applyManifests, removeManifests, "/etc/otelcol-box/config.yaml"}
	byHelm     = installer{applyValues, removeRelease, "/conf/relay.yaml"}
	onVolume   = stateHome{"statefulset/otelcol-box", deleteClaim, 1}
	inPostgres = stateHome{"deployment/otelcol-box", dropTable, 2}
)

// kubernetesExample is one of the files that the manual lets a user choose. path is below examples/.
type kubernetesExample struct {
	path string
	installer
	stateHome
}

// site is all that one user of the manual has: a namespace that enforces the Pod Security level restricted, a shell with the
// manual's variables, and servers whose certificates a private CA has signed. Its Box publishes ten events a second.
type site struct {
	kubernetesExample
	t      *testing.T
	manual *manual
	box    *boxtest.Box
	sink   *sink
	feed   []boxtest.Event
	// dir and env are the working folder and the variables of the user's shell.
	dir string
	env []string
}

var namespaces atomic.Int64

func newSite(t *testing.T, m *manual, example kubernetesExample) *site {
	t.Helper()
	if example.installer == byHelm && *helmChart == "" {
		t.Skip("set HELM_CHART to the folder of the chart opentelemetry-collector")
	}
	t.Parallel()
	s := &site{kubernetesExample: example, t: t, manual: m, box: boxtest.New(boxtest.Options{}), sink: newSink(), dir: t.TempDir()}
	path, err := filepath.Abs("../examples/" + example.path)
	require.NoError(t, err)
	s.env = []string{
		"EXAMPLE=" + path, "REPOSITORY=localhost/otelcol-box", "TAG=current", "WORKLOAD=" + s.workload, "CONFIG=" + s.config,
		"CHART=" + *helmChart, "DEBUG_IMAGE=localhost/pause:1", "KUBECONFIG=" + s.file("kubeconfig"), "PGSSLROOTCERT=" + s.file("ca.pem"),
	}
	s.enterNamespace()
	s.startServers()
	return s
}

func (s *site) file(name string) string { return filepath.Join(s.dir, name) }

// enterNamespace creates a namespace, and makes it the shell's current one. The namespace is deleted when the test ends.
func (s *site) enterNamespace() {
	name := fmt.Sprintf("site-%d-%d", os.Getpid(), namespaces.Add(1))
	writeFile(s.t, s.file("kubeconfig"), readFile(s.t, os.Getenv("KUBECONFIG")))
	s.sh(fmt.Sprintf(`kubectl create namespace %[1]s
		kubectl label namespace %[1]s pod-security.kubernetes.io/enforce=restricted
		kubectl config set-context --current --namespace=%[1]s`, name))
	s.t.Cleanup(func() {
		script := "kubectl delete namespace --wait=false " + name
		if s.t.Failed() {
			script = "kubectl get pods,events; kubectl logs " + ourPods + " --all-containers --ignore-errors --tail=30 --prefix; " + script
		}
		cmd := exec.Command("sh", "-c", script) //nolint:noctx // The test's context has ended before a cleanup runs.
		cmd.Env = append(cmd.Environ(), s.env...)
		if out, _ := cmd.CombinedOutput(); s.t.Failed() {
			s.t.Log(string(out))
		}
	})
}

// startServers starts Box, the backend and any database. It writes the files that the manual has the user write: ca.pem and otelcol-box.env.
func (s *site) startServers() {
	ca := boxtest.NewAuthority()
	certificate := ca.Issue(func(c *x509.Certificate) { c.IPAddresses = []net.IP{net.ParseIP(nodeIP)} })
	writeFile(s.t, s.file("ca.pem"), ca.PEM())
	writeFile(s.t, s.file("otelcol-box.env"), s.manual.block(s.t, secretFile))
	s.setSecret("BOX_CLIENT_ID="+boxtest.ClientID, "BOX_CLIENT_SECRET="+boxtest.ClientSecret, "BOX_ENTERPRISE_ID="+boxtest.EnterpriseID,
		"BOX_ENDPOINT="+serveToPods(s.t, s.box, certificate), "OTLP_ENDPOINT="+serveToPods(s.t, s.sink, certificate),
		"BOX_BACKFILL=1d", "BOX_POLL_INTERVAL=1s")
	if s.stateHome == inPostgres {
		example := regexp.MustCompile(`POSTGRES_DATASOURCE=.*`).FindString(s.manual.block(s.t, secretFile))
		variables := []string{
			strings.Replace(example, "postgres.example.com:5432", startPostgresForPods(s.t, certificate), 1), "PGPASSWORD=" + awkwardPassword,
		}
		s.setSecret(variables...)
		s.env = append(s.env, variables...)
	}
	s.feed = boxtest.Series("feed", 12_000, s.box.Now(), 100*time.Millisecond)
	s.box.Add(s.feed...)
}

func serveToPods(t *testing.T, handler http.Handler, certificate tls.Certificate) (url string) {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", nodeIP+":0")
	require.NoError(t, err)
	server := &httptest.Server{
		Listener: listener, EnableHTTP2: true, TLS: &tls.Config{Certificates: []tls.Certificate{certificate}},
		Config: &http.Server{Handler: handler, ReadHeaderTimeout: waitTimeout},
	}
	server.StartTLS()
	t.Cleanup(server.Close)
	return server.URL
}

// startPostgresForPods starts a PostgreSQL that has the database `box`, and that pods can reach only over TLS.
func startPostgresForPods(t *testing.T, certificate tls.Certificate) (address string) {
	t.Helper()
	db := startPostgres(t, unsynced)
	db.sql("CREATE DATABASE box")
	db.sql("ALTER USER box PASSWORD '%s'", awkwardPassword)
	db.crash()

	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	require.NoError(t, err)
	for name, text := range map[string]string{
		"server.crt": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]})),
		"server.key": string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
		// SCRAM over TLS does not work with the CA's Ed25519 signatures.
		"pg_hba.conf": "host all all 127.0.0.1/32 trust\nhostssl all all " + nodeIP + "/24 password\n",
	} {
		// The shell runs as the server's user, who has to own the files.
		db.output("sh", "-c", `umask 077 && printf %s "$1" >"$2"`, "sh", text, "data/"+name)
	}
	db.command = append(db.command, "-h", "127.0.0.1,"+nodeIP, "--ssl=on")
	db.boot()
	return nodeIP + ":" + db.port
}

// try runs a script in the user's shell, and returns all that the script printed.
func (s *site) try(script string) (string, error) {
	cmd := exec.CommandContext(s.t.Context(), "bash", "-euo", "pipefail", "-c", script)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), s.env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func (s *site) sh(script string) string {
	s.t.Helper()
	out, err := s.try(script)
	require.NoError(s.t, err, "%s\n%s", script, out)
	return out
}

// follow runs code blocks of the manual, and returns what the last one printed.
func (s *site) follow(snippets ...string) (out string) {
	s.t.Helper()
	for _, snippet := range snippets {
		out = s.sh(s.manual.block(s.t, snippet))
	}
	return out
}

// edit replaces every match of a regular expression in the user's copy of the example.
func (s *site) edit(pattern, replacement string) {
	s.t.Helper()
	path := s.file("otelcol-box.yaml")
	text := readFile(s.t, path)
	require.Regexp(s.t, pattern, text)
	writeFile(s.t, path, regexp.MustCompile(pattern).ReplaceAllString(text, replacement))
}

// setSecret sets variables, each given as NAME=value, in otelcol-box.env.
func (s *site) setSecret(variables ...string) {
	lines := strings.Split(readFile(s.t, s.file("otelcol-box.env")), "\n")
	for _, variable := range variables {
		name, _, _ := strings.Cut(variable, "=")
		lines = append(slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(line, name+"=") }), variable)
	}
	writeFile(s.t, s.file("otelcol-box.env"), strings.Join(lines, "\n"))
}

// await is slower to ask and to give up than the package's await, since each question may start kubectl.
func (s *site) await(what string, done func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(3 * waitTimeout); !done(); time.Sleep(2 * time.Second) {
		require.True(s.t, time.Now().Before(deadline), "gave up waiting for %s", what)
	}
}

// awaitOutput runs a script until it prints the snippet, and returns that output. The script may fail while pods come and go.
func (s *site) awaitOutput(script, snippet string) (out string) {
	s.t.Helper()
	s.await(snippet, func() bool {
		out, _ = s.try(script)
		return strings.Contains(out, snippet)
	})
	return out
}

func (s *site) awaitLog(snippet string) string {
	s.t.Helper()
	return s.awaitOutput(s.manual.block(s.t, showLog), snippet)
}

// awaitFeed waits until the backend has every event that Box has published so far.
func (s *site) awaitFeed() {
	s.t.Helper()
	now := s.box.Now()
	published := slices.IndexFunc(s.feed, func(e boxtest.Event) bool { return e.At.After(now) })
	require.Positive(s.t, published, "the feed has run out")
	s.await("every event so far", func() bool { return s.sink.hasAll(s.feed[:published]) })
}

// duplicates counts the events that have arrived more than once. A backfill causes a few where it meets the live stream.
func (s *site) duplicates() int {
	_, duplicates := s.sink.counts()
	return duplicates
}
