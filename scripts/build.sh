#!/bin/sh
# `make build`: does what ocb does in one go, step by step, since ocb hides the progress of the long steps.
set -eu

sources=.build/otelcol-box
log=.build/build.log
mkdir -p .build bin

# count UNIT: says every five seconds how many lines have come.
count() {
	lines=0 said=$(date +%s)
	while read -r _; do
		lines=$((lines + 1)) now=$(date +%s)
		if [ $((now - said)) -ge 5 ]; then
			echo "      $lines $1" >&2
			said=$now
		fi
	done
}

# step TITLE UNIT COMMAND...: shows the command's own output only if it fails.
step() {
	echo "$1" >&2
	unit=$2
	shift 2
	{ "$@" 2>&1 && echo succeeded; } | tee "$log" | count "$unit"
	if [ "$(tail -n 1 "$log")" != succeeded ]; then
		cat "$log" >&2
		exit 1
	fi
}

if [ ! -e "$sources/go.sum" ]; then
	echo "The first build downloads about 1 GB of Go modules, and can take ten minutes. Later ones take seconds." >&2
fi
step "[1/4] Building ocb, the collector builder" "modules and packages" \
	env GOFLAGS="$(go env GOFLAGS) -v" "${MAKE:-make}" --no-print-directory -s .build/tools/builder
step "[2/4] Generating the collector from builder-config.yaml" "lines" \
	.build/tools/builder --config builder-config.yaml --skip-get-modules --skip-compilation
step "[3/4] Downloading modules" "modules" \
	go mod tidy -C "$sources"
step "[4/4] Compiling" "of up to $(go list -C "$sources" -deps . | wc -l | tr -d ' ') packages" \
	env CGO_ENABLED=0 go build -C "$sources" -v -trimpath -ldflags '-s -w' -o "$PWD/bin/otelcol-box" .
touch bin/otelcol-box # Go leaves a binary that is up to date alone, and make would ask again
