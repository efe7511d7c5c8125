#!/bin/sh
set -e

# On a removal, as against an upgrade, dpkg passes "remove" and rpm passes 0.
case "$1" in
remove | 0)
	if [ -d /run/systemd/system ]; then
		{{.Invoke}} stop {{.Name}}.service || echo "{{.Name}} could not be stopped." >&2
	fi
	if command -v systemctl >/dev/null; then
		systemctl disable {{.Name}}.service || true # it needs no running systemd, as in the build of a machine's image
	fi
	;;
esac
