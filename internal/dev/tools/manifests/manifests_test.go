// Package manifests tests the Kubernetes example. It is a module of its own, so that nothing else depends on k8s.io.
package manifests

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	"sigs.k8s.io/json"
	"sigs.k8s.io/yaml"
)

// enterpriseID fills every placeholder. It is all digits, as real ones are.
const enterpriseID = "81000123"

type manifests struct {
	secret  core.Secret
	config  core.ConfigMap
	service core.Service
	set     apps.StatefulSet
}

func filledIn(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../../../../examples/kubernetes.yaml")
	require.NoError(t, err)
	return strings.ReplaceAll(string(text), "replace-me", enterpriseID)
}

// decode goes through JSON as the API server does. The yaml package alone would forgive a key's case and a bare number.
func decode(text string) (m manifests, err error) {
	objects := []any{&m.secret, &m.config, &m.service, &m.set}
	documents := strings.Split(text, "\n---\n")
	if len(documents) != len(objects) {
		return m, errors.New("expected a Secret, a ConfigMap, a Service and a StatefulSet")
	}
	for i, document := range documents {
		asJSON, yamlErr := yaml.YAMLToJSONStrict([]byte(document))
		strictErrs, jsonErr := json.UnmarshalStrict(asJSON, objects[i])
		err = errors.Join(err, yamlErr, jsonErr, errors.Join(strictErrs...))
	}
	return m, err
}

func TestManifestsDecodeStrictlyAndFitTogether(t *testing.T) {
	m, err := decode(filledIn(t))
	require.NoError(t, err)
	assert.Equal(t, []string{"v1 Secret", "v1 ConfigMap", "v1 Service", "apps/v1 StatefulSet"}, []string{
		m.secret.APIVersion + " " + m.secret.Kind, m.config.APIVersion + " " + m.config.Kind,
		m.service.APIVersion + " " + m.service.Kind, m.set.APIVersion + " " + m.set.Kind,
	})
	assert.Equal(t, enterpriseID, m.secret.StringData["BOX_ENTERPRISE_ID"])

	pod := m.set.Spec.Template
	assert.Equal(t, m.secret.Name, pod.Spec.Containers[0].EnvFrom[0].SecretRef.Name)
	assert.Equal(t, m.config.Name, pod.Spec.Volumes[0].ConfigMap.Name)
	assert.Equal(t, m.service.Name, m.set.Spec.ServiceName)
	assert.Equal(t, pod.Labels, m.service.Spec.Selector)
	assert.Equal(t, pod.Labels, m.set.Spec.Selector.MatchLabels)
}

func TestDecodingCatchesMistakes(t *testing.T) {
	for right, wrong := range map[string]string{
		`"` + enterpriseID + `"`: enterpriseID,
		"clusterIP:":             "clusterIp:",
		"replicas: 1":            "replicas: 1\n  replicas: 2",
	} {
		_, err := decode(strings.ReplaceAll(filledIn(t), right, wrong))
		assert.Error(t, err, wrong)
	}
}
