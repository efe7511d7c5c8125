#!/bin/sh
# `make run`: checks the tenant that the environment names, or the simulator, and then prints its events.
set -eu

missing=
given=
for name in BOX_CLIENT_ID BOX_CLIENT_SECRET BOX_ENTERPRISE_ID; do
	if [ -n "$(printenv "$name" || true)" ]; then given=yes; else missing="$missing $name"; fi
done
if [ -n "$given" ] && [ -n "$missing" ]; then
	echo "Not set:$missing. Set what is missing to read your tenant, or unset all BOX_ variables to use the simulator." >&2
	exit 2
fi

# Keeps the receiver's lines and anyone's trouble, without the fields that are the same on every line.
without_chatter() {
	tab=$(printf '\t')
	while IFS= read -r line; do
		case $line in
		*'"otelcol.component.id": "box"'*)
			printf '%s\n' "$line" | sed -E -e "s/${tab}[^$tab]+\.go:[0-9]+//" \
				-e 's/"resource": \{.*"otelcol.signal": "logs"(, )?//' -e "s/$tab\{\}\$//"
			;;
		*"${tab}info$tab"*) ;;
		*) printf '%s\n' "$line" ;;
		esac
	done
}

collector=
simulator=
stop() {
	trap '' INT TERM HUP
	# The collector goes first, so that its last checkpoint is written in peace.
	for pid in $collector $simulator; do
		kill "$pid" 2>/dev/null || true
		wait "$pid" 2>/dev/null || true
	done
	wait # for the log's last lines
}
trap stop EXIT
trap 'exit 0' INT TERM HUP

if [ -n "$given" ]; then
	"${MAKE:-make}" --no-print-directory -s bin/boxctl
	BOX_STATE_DIR=".state/enterprise-$(printf %s "$BOX_ENTERPRISE_ID" | tr -cd '[:alnum:]')"
	source="Reading enterprise $BOX_ENTERPRISE_ID."
	set --
else
	"${MAKE:-make}" --no-print-directory -s bin/boxctl bin/boxsim
	BOX_STATE_DIR=.state/demo
	mkdir -p "$BOX_STATE_DIR"
	: >"$BOX_STATE_DIR/url"
	bin/boxsim >"$BOX_STATE_DIR/url" &
	simulator=$!
	until [ -s "$BOX_STATE_DIR/url" ]; do
		kill -0 "$simulator"
		sleep 0.1
	done
	BOX_ENDPOINT=$(cat "$BOX_STATE_DIR/url")
	export BOX_ENDPOINT BOX_POLL_INTERVAL=2s
	export BOX_CLIENT_ID=demo-client-id BOX_CLIENT_SECRET=demo-client-secret BOX_ENTERPRISE_ID=81000123
	echo "No Box credentials are set, so this is the simulator." >&2
	source="Reading the simulator."
	# The other checks would warn of this demo's own settings, such as a poll every two seconds.
	set -- --only sign_in,stream,history,streams_agree
fi
export BOX_STATE_DIR

# The check comes first, so that a wrong secret shows before the long build.
bin/boxctl check --config examples/console.yaml "$@" >&2
"${MAKE:-make}" --no-print-directory -s build
echo "$source State is kept in $BOX_STATE_DIR. Ctrl-C stops." >&2

log=$BOX_STATE_DIR/log
mkdir -p "$BOX_STATE_DIR"
rm -f "$log"
mkfifo "$log"
without_chatter <"$log" >&2 &
bin/otelcol-box --config examples/console.yaml 2>"$log" &
collector=$!
wait "$collector"
