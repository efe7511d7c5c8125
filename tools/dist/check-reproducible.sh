#!/bin/sh
# `make check-reproducible`: builds the last commit in two folders without git, which differ in all that should not matter.
set -eu

platforms=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM HUP

# build FOLDER UMASK TIME_OF_THE_FILES TIME_ZONE
build() (
	umask "$2"
	mkdir -p "$1"
	git archive HEAD | tar -x --no-same-permissions -f - -C "$1"
	find "$1" -exec touch -t "$3" {} +
	TZ=$4 "${MAKE:-make}" -s -C "$1" dist PLATFORMS="$platforms"
)

build "$work/first" 022 202001010000 UTC0
build "$work/the/second one" 077 202506151234 JST-9
diff "$work/first/dist/SHA256SUMS" "$work/the/second one/dist/SHA256SUMS"
cat "$work/first/dist/SHA256SUMS"
echo "Both builds gave these bytes."
