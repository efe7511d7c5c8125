#!/bin/sh
# Fails if `make generate` or `go mod tidy` would change a file. Uncommitted work does not matter.
set -eu

checksums() { git ls-files -z --cached --others --exclude-standard | xargs -0 cksum 2>/dev/null || true; }

mkdir -p .build
checksums >.build/before-generate
"${MAKE:-make}" --no-print-directory generate
if ! checksums | diff .build/before-generate -; then
	echo "Generated files were out of date. Commit what 'make generate' has just changed." >&2
	exit 1
fi
go mod tidy -diff
(cd tools/pinned && go mod tidy -diff)
