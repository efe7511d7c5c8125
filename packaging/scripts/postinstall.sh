#!/bin/sh
# It never enables or starts the service: only the operator knows when it is configured.
set -e
{{if .StateFolder}}
[ -e {{.StateFolder}} ] || install -d -m 0700 -o {{.Name}} -g {{.Name}} {{.StateFolder}}
{{end}}
if [ -d /run/systemd/system ]; then
	{ systemctl daemon-reload && systemctl try-restart {{.Name}}.service; } ||
		echo "{{.Name}} could not be restarted. See: journalctl -u {{.Name}}" >&2
fi

# On a first install, dpkg passes "configure" and no earlier version, and rpm passes 1.
case "$1:${2:-}" in
configure: | 1:)
	echo "Edit /etc/{{.Name}}/{{.Name}}.conf, and then run: systemctl enable --now {{.Name}}"
	;;
esac
