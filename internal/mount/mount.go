// Package mount tells whether a path in a Kubernetes pod will be deleted with the pod. It goes by the process's mount table,
// which shows where on the node each volume comes from.
//
// It finds nothing outside a pod. There, the mount table does not show how long a container or its volumes are kept.
package mount

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Ephemeral names the storage that holds a path, such as "an emptyDir", if that storage will not outlive the pod. It returns ""
// for any other path, and on a system that has no /proc/self/mountinfo. The path need not exist yet.
func Ephemeral(path string) string {
	mountinfo, _ := os.ReadFile("/proc/self/mountinfo")
	return parse(string(mountinfo)).ephemeral(resolve(path))
}

// table lists the mounts of a process, in the order of /proc/self/mountinfo.
type table []entry

// entry is one mount: the folder root of a file system of the type fsType, which the process sees at the path point.
type entry struct{ root, point, fsType string }

// These patterns match the folder on the node that a mount comes from. They leave out the start of that path, such as
// /var/lib/kubelet, which differs between distributions and is missing from the table if it is a disk of its own.
var (
	emptyDir         = regexp.MustCompile(`/volumes/kubernetes\.io~empty-dir/`)
	containerdVolume = regexp.MustCompile(`/io\.containerd\.[\w.]+/containers/[^/]+/volumes/`)
	crioVolume       = regexp.MustCompile(`-containers/[^/]+/userdata/mounts/`)
	dockerAnonymous  = regexp.MustCompile(`/volumes/[0-9a-f]{64}/_data$`)
)

const imageVolume = "the anonymous volume of the image's VOLUME"

// unescape undoes the octal escapes with which the kernel keeps each path of mountinfo in one field.
var unescape = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace

// parse reads text in the format of /proc/self/mountinfo, which proc(5) describes. It skips malformed lines.
func parse(mountinfo string) (mounts table) {
	for line := range strings.Lines(mountinfo) {
		before, after, _ := strings.Cut(line, " - ")
		if mount, fileSystem := strings.Fields(before), strings.Fields(after); len(mount) >= 5 && len(fileSystem) > 0 {
			mounts = append(mounts, entry{root: unescape(mount[3]), point: unescape(mount[4]), fsType: fileSystem[0]})
		}
	}
	return mounts
}

// ephemeral is the pure part of Ephemeral. The path must be absolute and free of symbolic links.
func (t table) ephemeral(path string) string {
	switch holder := t.holderOf(path); {
	case emptyDir.MatchString(holder.root):
		return "an emptyDir"
	case containerdVolume.MatchString(holder.root), crioVolume.MatchString(holder.root):
		return imageVolume
	case !slices.ContainsFunc(t, entry.showsAPod):
		return ""
	case dockerAnonymous.MatchString(holder.root):
		return imageVolume
	case holder.point == "/":
		return "the container's own file system"
	case holder.fsType == "tmpfs":
		return "a tmpfs"
	default:
		return ""
	}
}

// showsAPod reports whether the mount is one that the kubelet gives to every container: the termination log or the hosts file.
func (e entry) showsAPod() bool {
	return e.point == "/dev/termination-log" || e.point == "/etc/hosts" && strings.HasSuffix(e.root, "/etc-hosts")
}

// holderOf returns the mount that holds a path: the deepest mount above the path, and the latest of several at one mount point.
func (t table) holderOf(path string) (holder entry) {
	for _, e := range t {
		if strings.HasPrefix(path+"/", strings.TrimSuffix(e.point, "/")+"/") && len(e.point) >= len(holder.point) {
			holder = e
		}
	}
	return holder
}

// resolve makes a path absolute, and follows the symbolic links in the part of the path that already exists.
func resolve(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(resolve(parent), filepath.Base(path))
	}
	return path
}
