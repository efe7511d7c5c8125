#!/bin/sh
# It never enables or starts the service: only the operator knows when it is configured.
set -e
{{if .StateFolder}}
[ -e {{.StateFolder}} ] || install -d -m 0700 -o {{.Name}} -g {{.Name}} {{.StateFolder}}
{{end}}
if [ -d /run/systemd/system ]; then
	{ systemctl daemon-reload && {{.Invoke}} try-restart {{.Name}}.service; } ||
		echo "{{.Name}} could not be restarted. See: journalctl -u {{.Name}}" >&2
fi

# A removal disables the service, so this is for an install that follows one too.
[ -L /etc/systemd/system/multi-user.target.wants/{{.Name}}.service ] ||
	echo "Edit /etc/{{.Name}}/{{.Name}}.conf, and then run: systemctl enable --now {{.Name}}"
