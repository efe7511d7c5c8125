// Package manifests tests the Kubernetes examples. It is a module of its own, so that nothing else depends on k8s.io.
package manifests

import (
	"errors"
	"maps"
	"os"
	"regexp"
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

type manifests[Workload any] struct {
	secret   core.Secret
	config   core.ConfigMap
	service  core.Service
	workload Workload
}

func filledIn(t *testing.T, example string) string {
	t.Helper()
	text, err := os.ReadFile("../../examples/" + example)
	require.NoError(t, err)
	return strings.ReplaceAll(string(text), "replace-me", enterpriseID)
}

// decode goes through JSON as the API server does. The yaml package alone would forgive a key's case and a bare number.
func decode[Workload any](text string) (m manifests[Workload], err error) {
	objects := []any{&m.secret, &m.config, &m.service, &m.workload}
	documents := strings.Split(text, "\n---\n")
	if len(documents) != len(objects) {
		return m, errors.New("expected a Secret, a ConfigMap, a Service and a workload")
	}
	for i, document := range documents {
		asJSON, yamlErr := yaml.YAMLToJSONStrict([]byte(document))
		strictErrs, jsonErr := json.UnmarshalStrict(asJSON, objects[i])
		err = errors.Join(err, yamlErr, jsonErr, errors.Join(strictErrs...))
	}
	return m, err
}

func (m manifests[Workload]) assertFit(t *testing.T, pod core.PodTemplateSpec, selector map[string]string) {
	t.Helper()
	assert.Equal(t, []string{"v1 Secret", "v1 ConfigMap", "v1 Service"}, []string{
		m.secret.APIVersion + " " + m.secret.Kind, m.config.APIVersion + " " + m.config.Kind, m.service.APIVersion + " " + m.service.Kind,
	})
	assert.Equal(t, enterpriseID, m.secret.StringData["BOX_ENTERPRISE_ID"])
	assert.Equal(t, m.secret.Name, pod.Spec.Containers[0].EnvFrom[0].SecretRef.Name)
	assert.Equal(t, m.config.Name, pod.Spec.Volumes[0].ConfigMap.Name)
	assert.Equal(t, pod.Labels, m.service.Spec.Selector)
	assert.Equal(t, pod.Labels, selector)

	set := maps.Clone(m.secret.StringData)
	for _, variable := range pod.Spec.Containers[0].Env {
		set[variable.Name] = variable.Value
	}
	for _, withoutDefault := range regexp.MustCompile(`\$\{env:(\w+)\}`).FindAllStringSubmatch(m.config.Data["config.yaml"], -1) {
		assert.Contains(t, set, withoutDefault[1])
	}
}

func TestStatefulSetDecodesStrictlyAndFitsTheRest(t *testing.T) {
	m, err := decode[apps.StatefulSet](filledIn(t, "kubernetes.yaml"))
	require.NoError(t, err)
	set := m.workload
	assert.Equal(t, "apps/v1 StatefulSet", set.APIVersion+" "+set.Kind)
	assert.Equal(t, m.service.Name, set.Spec.ServiceName)
	m.assertFit(t, set.Spec.Template, set.Spec.Selector.MatchLabels)
}

func TestDeploymentDecodesStrictlyAndFitsTheRest(t *testing.T) {
	m, err := decode[apps.Deployment](filledIn(t, "kubernetes-postgres.yaml"))
	require.NoError(t, err)
	deployment, pod := m.workload, m.workload.Spec.Template
	assert.Equal(t, "apps/v1 Deployment", deployment.APIVersion+" "+deployment.Kind)
	assert.EqualValues(t, 2, *deployment.Spec.Replicas)
	m.assertFit(t, pod, deployment.Spec.Selector.MatchLabels)
	assert.Equal(t, pod.Labels, pod.Spec.TopologySpreadConstraints[0].LabelSelector.MatchLabels)
	for _, mount := range pod.Spec.Containers[0].VolumeMounts {
		assert.Equal(t, pod.Spec.Volumes[0].Name, mount.Name, "the config is its only volume")
	}
}

func TestDecodingCatchesMistakes(t *testing.T) {
	for right, wrong := range map[string]string{
		`"` + enterpriseID + `"`: enterpriseID,
		"clusterIP:":             "clusterIp:",
		"\n  replicas:":          "\n  replicas: 3\n  replicas:",
	} {
		_, err := decode[apps.StatefulSet](strings.ReplaceAll(filledIn(t, "kubernetes.yaml"), right, wrong))
		assert.Error(t, err, wrong)
		_, err = decode[apps.Deployment](strings.ReplaceAll(filledIn(t, "kubernetes-postgres.yaml"), right, wrong))
		assert.Error(t, err, wrong)
	}
}
