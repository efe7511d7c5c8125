package mount

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	state        = "/var/lib/otelcol-box"
	ownFiles     = "the container's own file system"
	outlivesAPod = ""
)

// The table is that of a pod on Kubernetes 1.34 and containerd. Its paths on the node are shortened, and most kernel mounts left out.
func TestEphemeralInARecordedPod(t *testing.T) {
	text, err := os.ReadFile("testdata/containerd.mountinfo")
	require.NoError(t, err)
	for path, want := range map[string]string{
		state:                        imageVolume,
		state + "/tenant":            imageVolume,
		state + "-2":                 ownFiles,
		"/":                          ownFiles,
		"/scratch":                   "an emptyDir",
		"/claim/scratch part/tenant": "an emptyDir", // a subPath of the emptyDir, mounted inside the claim
		"/memory":                    "a tmpfs",     // an emptyDir with medium: Memory
		"/dev/shm/box":               "a tmpfs",
		"/claim":                     outlivesAPod,
		"/claim/scratch":             outlivesAPod,
		"/claim-part":                outlivesAPod, // a subPath of the claim
		"/host":                      outlivesAPod, // a hostPath
	} {
		assert.Equal(t, want, parse(string(text)).ephemeral(path), path)
	}
}

// These lines are not recorded: they follow the paths that each runtime and volume plugin uses.
func TestEphemeralOnOtherRuntimesAndVolumes(t *testing.T) {
	const (
		overlay = "1 0 0:62 / / rw,relatime master:52 - overlay overlay rw,lowerdir=/l,upperdir=/u,workdir=/w\n"
		docker  = overlay + "2 1 8:1 /var/lib/docker/containers/3215b749/hosts /etc/hosts rw,relatime - ext4 /dev/sda1 rw\n"
		pod     = overlay + "2 1 8:1 /var/lib/kubelet/pods/1f6154ed/etc-hosts /etc/hosts rw,relatime - xfs /dev/sda1 rw\n"
		node    = "1 0 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n" +
			"2 1 8:1 /var/lib/kubelet/pods/1f/volumes/kubernetes.io~empty-dir/a/b /var/lib/kubelet/pods/1f/volume-subpaths/a/c/0 rw - ext4 /dev/sda1 rw\n"
	)
	id := strings.Repeat("c0e743cb", 8)
	mounted := func(root, fsType string) string {
		return "3 1 8:16 " + root + " " + state + " rw,relatime - " + fsType + " source rw\n"
	}
	for name, c := range map[string]struct{ mountinfo, want string }{
		"CRI-O's default, which makes a VOLUME a plain folder": {pod, ownFiles},
		"CRI-O with image_volumes=bind":                        {pod + mounted("/containers/storage/overlay-containers/"+id+"/userdata/mounts/"+id, "tmpfs"), imageVolume},
		"cri-dockerd's VOLUME":                                 {pod + mounted("/var/lib/docker/volumes/"+id+"/_data", "ext4"), imageVolume},
		"containerd on a disk of its own":                      {pod + mounted("/io.containerd.grpc.v1.cri/containers/"+id+"/volumes/"+id, "xfs"), imageVolume},
		"the kubelet on a disk of its own":                     {pod + mounted("/pods/1f6154ed/volumes/kubernetes.io~empty-dir/state", "xfs"), "an emptyDir"},
		"a sandbox that hides the node's paths":                {"1 0 0:19 / / rw - 9p none rw\n2 1 0:27 / /dev/termination-log rw - 9p none rw\n", ownFiles},
		"a cloud disk":                                         {pod + mounted("/", "ext4"), outlivesAPod},
		"NFS":                                                  {pod + mounted("/exports/box", "nfs4"), outlivesAPod},
		"a claim on a node that is itself a container":         {pod + mounted("/opt/local-path-provisioner/pvc-1f6154ed", "overlay"), outlivesAPod},
		"a claim mounted over a tmpfs":                         {pod + mounted("/", "tmpfs") + mounted("/", "ext4"), outlivesAPod},
		"Docker's named volume":                                {docker + mounted("/var/lib/docker/volumes/box_state/_data", "ext4"), outlivesAPod},
		"Docker's anonymous volume, which Compose keeps":       {docker + mounted("/var/lib/docker/volumes/"+id+"/_data", "ext4"), outlivesAPod},
		"a container that is not in a pod":                     {docker, outlivesAPod},
		"a service on a node of a cluster":                     {node, outlivesAPod},
		"no mount table":                                       {"", outlivesAPod},
		"malformed lines":                                      {"\n - \n1 0 0:1 / - tmpfs\n1 0 0:1 / / rw -", outlivesAPod},
	} {
		assert.Equal(t, c.want, parse(c.mountinfo).ephemeral(state), name)
	}
}

func TestResolveFollowsALinkAboveAFolderThatIsNotYetMade(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	t.Chdir(dir)
	require.NoError(t, os.Mkdir("volume", 0o700))
	require.NoError(t, os.Symlink("volume", "link"))
	assert.Equal(t, filepath.Join(dir, "volume", "new", "state"), resolve("link/new/state/"))
}
