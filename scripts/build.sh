#!/bin/sh
# `make build`: runs ocb step by step, since it shows no progress of its own.
set -eu

sources=.build/otelcol-box
log=.build/build.log
mkdir -p .build bin

cached_mb() { du -sk "$(go env GOMODCACHE)" 2>/dev/null | awk '{ mb = int($1 / 1024) } END { print mb + 0 }'; }
downloaded() { echo "$(cached_mb) MB in Go's module cache"; }
compiled() { echo "$(grep -c . "$log") of at most $packages packages"; }

ticker=
trap 'kill $ticker 2>/dev/null || true' EXIT
trap 'exit 1' INT TERM HUP

# step TITLE PROGRESS COMMAND...: runs PROGRESS every ten seconds, and shows the command's output only if it fails.
step() {
	echo "$1" >&2
	progress=$2
	shift 2
	(
		seconds=0
		while sleep 1 >/dev/null 2>&1; do
			seconds=$((seconds + 1))
			[ $((seconds % 10)) -ne 0 ] || echo "      $seconds s: $($progress)" >&2
		done
	) &
	ticker=$!
	"$@" >"$log" 2>&1 || { cat "$log" >&2 && exit 1; }
	kill "$ticker"
}

if [ ! -e "$sources/go.sum" ]; then
	echo "The first build downloads about 1 GB of Go modules, and can take ten minutes. Later ones take seconds." >&2
fi
step "[1/3] Building ocb, the collector builder" downloaded \
	"${MAKE:-make}" --no-print-directory -s .build/tools/builder
step "[2/3] Generating the collector, and downloading its modules" downloaded \
	.build/tools/builder --config builder-config.yaml --skip-compilation
packages=$(CGO_ENABLED=0 go list -C "$sources" -deps . | grep -c .)
step "[3/3] Compiling" compiled \
	env CGO_ENABLED=0 go build -C "$sources" -v -trimpath -ldflags '-s -w' -o "$PWD/bin/otelcol-box" .
touch bin/otelcol-box # Go leaves a binary that is up to date alone, and make would ask again
