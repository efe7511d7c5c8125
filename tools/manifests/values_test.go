package manifests

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"
)

// values holds the Helm values that have a counterpart in the manifests.
type values struct {
	AlternateConfig           map[string]any
	Image                     struct{ Repository, Tag string }
	PodAnnotations            map[string]string
	PodSecurityContext        *core.PodSecurityContext
	SecurityContext           *core.SecurityContext
	Resources                 core.ResourceRequirements
	ExtraEnvsFrom             []core.EnvFromSource
	TopologySpreadConstraints []core.TopologySpreadConstraint
}

// The chart is not part of the project, and the other tests of the examples read only the manifests. This test makes their
// results hold for the values too.
func TestValuesGiveThePodOfTheManifests(t *testing.T) {
	onVolume, inPostgres := mustDecode[apps.StatefulSet](t, "kubernetes.yaml"), mustDecode[apps.Deployment](t, "kubernetes-postgres.yaml")
	for file, want := range map[string]values{
		"values-volume.yaml":   valuesOf(t, onVolume.config, onVolume.workload.Spec.Template),
		"values-postgres.yaml": valuesOf(t, inPostgres.config, inPostgres.workload.Spec.Template),
	} {
		var got values
		require.NoError(t, yaml.Unmarshal([]byte(read(t, "examples/helm/"+file)), &got))
		assert.Equal(t, want, got, file)
	}
}

func valuesOf(t *testing.T, config core.ConfigMap, pod core.PodTemplateSpec) values {
	t.Helper()
	collector := pod.Spec.Containers[0]
	v := values{
		PodAnnotations: pod.Annotations, PodSecurityContext: pod.Spec.SecurityContext, TopologySpreadConstraints: pod.Spec.TopologySpreadConstraints,
		SecurityContext: collector.SecurityContext, Resources: collector.Resources, ExtraEnvsFrom: collector.EnvFrom,
	}
	v.Image.Repository, v.Image.Tag, _ = strings.Cut(collector.Image, ":")
	// The chart has its own name for the variable that holds the pod's address.
	require.NoError(t, yaml.Unmarshal([]byte(strings.ReplaceAll(config.Data["config.yaml"], "POD_IP", "MY_POD_IP")), &v.AlternateConfig))
	return v
}
