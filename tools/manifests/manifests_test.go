// Package manifests tests the Kubernetes examples without a cluster. It is a module of its own, so that nothing else depends on k8s.io.
package manifests

import (
	"errors"
	"fmt"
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

// manifests holds the objects of one example. No Secret is among them, since applying the example would overwrite the user's own.
type manifests[Workload any] struct {
	config   core.ConfigMap
	service  core.Service
	workload Workload
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile("../../" + path)
	require.NoError(t, err)
	return string(text)
}

// decode goes through JSON as the API server does. The yaml package alone would forgive a key's case and a bare number.
func decode[Workload any](text string) (m manifests[Workload], err error) {
	objects := []any{&m.config, &m.service, &m.workload}
	documents := strings.Split(text, "\n---\n")
	if len(documents) != len(objects) {
		return m, errors.New("expected a ConfigMap, a Service and a workload")
	}
	for i, document := range documents {
		asJSON, yamlErr := yaml.YAMLToJSONStrict([]byte(document))
		strictErrs, jsonErr := json.UnmarshalStrict(asJSON, objects[i])
		err = errors.Join(err, yamlErr, jsonErr, errors.Join(strictErrs...))
	}
	return m, err
}

func mustDecode[Workload any](t *testing.T, example string) manifests[Workload] {
	t.Helper()
	m, err := decode[Workload](read(t, "examples/"+example))
	require.NoError(t, err)
	return m
}

// assertFit checks that the pod agrees with the example's other objects, and with the Secret that the manual has the user create.
func (m manifests[Workload]) assertFit(t *testing.T, pod core.PodTemplateSpec, selector map[string]string) {
	t.Helper()
	assert.Equal(t, []string{"v1 ConfigMap", "v1 Service"}, []string{
		m.config.APIVersion + " " + m.config.Kind, m.service.APIVersion + " " + m.service.Kind,
	})
	assert.Equal(t, m.config.Name, pod.Spec.Volumes[0].ConfigMap.Name)
	assert.Equal(t, map[string]string{"app.kubernetes.io/name": "otelcol-box"}, selector, "an upgrade cannot change the selector")
	assert.Equal(t, selector, m.service.Spec.Selector)
	assert.Subset(t, pod.Labels, selector)

	collector, check := pod.Spec.Containers[0], pod.Spec.InitContainers[0]
	assert.Equal(t, collector.Image, check.Image)
	assert.Equal(t, collector.EnvFrom, check.EnvFrom)
	assert.Subset(t, collector.Env, check.Env)
	assert.Subset(t, collector.VolumeMounts, check.VolumeMounts)
	assert.Subset(t, check.Command, collector.Args)
	limitMiB := collector.Resources.Limits.Memory().Value() >> 20
	assert.Contains(t, collector.Env, core.EnvVar{Name: "GOMEMLIMIT", Value: fmt.Sprint(limitMiB*8/10, "MiB")})

	manual := read(t, "docs/kubernetes.md")
	assert.Contains(t, manual, "create secret generic "+collector.EnvFrom[0].SecretRef.Name+" ")
	var set []string
	for _, inSecret := range regexp.MustCompile(`(?m)^(\w+)=`).FindAllStringSubmatch(manual, -1) {
		set = append(set, inSecret[1])
	}
	for _, variable := range collector.Env {
		set = append(set, variable.Name)
	}
	for _, withoutDefault := range regexp.MustCompile(`\$\{env:(\w+)\}`).FindAllStringSubmatch(m.config.Data["config.yaml"], -1) {
		assert.Contains(t, set, withoutDefault[1])
	}
}

func TestStatefulSetDecodesStrictlyAndFitsTheRest(t *testing.T) {
	m := mustDecode[apps.StatefulSet](t, "kubernetes.yaml")
	set := m.workload
	assert.Equal(t, "apps/v1 StatefulSet", set.APIVersion+" "+set.Kind)
	assert.Equal(t, m.service.Name, set.Spec.ServiceName)
	m.assertFit(t, set.Spec.Template, set.Spec.Selector.MatchLabels)
}

func TestDeploymentDecodesStrictlyAndFitsTheRest(t *testing.T) {
	m := mustDecode[apps.Deployment](t, "kubernetes-postgres.yaml")
	deployment, pod := m.workload, m.workload.Spec.Template
	assert.Equal(t, "apps/v1 Deployment", deployment.APIVersion+" "+deployment.Kind)
	assert.EqualValues(t, 2, *deployment.Spec.Replicas)
	m.assertFit(t, pod, deployment.Spec.Selector.MatchLabels)
	assert.Equal(t, deployment.Spec.Selector, pod.Spec.TopologySpreadConstraints[0].LabelSelector)
	for _, volume := range pod.Spec.Volumes {
		assert.NotNil(t, volume.ConfigMap, "the pod needs no disk")
	}
}

func TestDecodingCatchesMistakes(t *testing.T) {
	for right, wrong := range map[string]string{
		`"8888"`:        "8888",
		"clusterIP:":    "clusterIp:",
		"\n  replicas:": "\n  replicas: 3\n  replicas:",
	} {
		_, err := decode[apps.StatefulSet](strings.ReplaceAll(read(t, "examples/kubernetes.yaml"), right, wrong))
		assert.Error(t, err, wrong)
		_, err = decode[apps.Deployment](strings.ReplaceAll(read(t, "examples/kubernetes-postgres.yaml"), right, wrong))
		assert.Error(t, err, wrong)
	}
}
