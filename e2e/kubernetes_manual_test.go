//go:build e2e

package e2e

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// manual holds the code blocks of docs/kubernetes.md. The tests take their commands from the manual, and so run them as written.
type manual struct {
	mu     sync.Mutex
	unused map[string]bool
	blocks []string
}

func readManual(t *testing.T) *manual {
	t.Helper()
	m := &manual{unused: map[string]bool{}}
	for _, match := range regexp.MustCompile("(?s)```\\w+\n(.*?)```").FindAllStringSubmatch(readFile(t, "../docs/kubernetes.md"), -1) {
		m.blocks, m.unused[match[1]] = append(m.blocks, match[1]), true
	}
	return m
}

// block returns the only code block that contains the snippet, and notes that a test has used the block.
func (m *manual) block(t *testing.T, snippet string) string {
	t.Helper()
	found := slices.DeleteFunc(slices.Clone(m.blocks), func(block string) bool { return !strings.Contains(block, snippet) })
	require.Len(t, found, 1, "code blocks with %q", snippet)
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.unused, found[0])
	return found[0]
}

// Each of these snippets identifies one code block of the manual.
const (
	secretFile        = "BOX_CLIENT_ID="
	createSecret      = "kubectl create secret"
	createCA          = "kubectl create configmap"
	copyExample       = `cp "$EXAMPLE"`
	applyManifests    = "otelcol-box.yaml | kubectl apply"
	applyValues       = "helm upgrade"
	awaitRollout      = "kubectl rollout status"
	runCheck          = "boxctl check"
	showLog           = "otelcol-box --tail"
	showInitLog       = "--container=check"
	restartPods       = "kubectl rollout restart"
	rereadSetting     = "reread:"
	deleteStuckPod    = "kubectl delete pod"
	deleteStatefulSet = "kubectl delete statefulset"
	copyCheckpoint    = "kubectl debug"
	removeManifests   = "kubectl delete -f"
	removeRelease     = "helm uninstall"
	awaitRemoval      = "kubectl wait --for=delete"
	deleteClaim       = "kubectl delete pvc"
	dropTable         = "DROP TABLE"
)
