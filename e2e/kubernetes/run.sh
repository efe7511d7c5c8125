#!/bin/bash
# `make e2e-kubernetes`: starts a cluster, gives it images and volumes, and runs the tests inside its namespaces.
#
#   run.sh IMAGE_TAR RELEASED_BINARY [FLAGS OF GO TEST...]
set -euo pipefail

image=$1 released=$2
shift 2
cluster=$(realpath "$(dirname "$0")/cluster.sh")
chart=${HELM_CHART:+$(realpath -e "$HELM_CHART")}

# Packs the last release's binary as an image, which is quicker than that release's `make dist`.
pack_released() {
  mkdir "$1"
  tar -C "$(dirname "$released")" -cf "$1/layer.tar" --mode=0755 otelcol-box
  cat >"$1/config.json" <<END
{"architecture": "$(dpkg --print-architecture)", "os": "linux", "config": {"User": "10001:10001", "Entrypoint": ["/otelcol-box"]},
 "rootfs": {"type": "layers", "diff_ids": ["sha256:$(sha256sum <"$1/layer.tar" | cut -d' ' -f1)"]}}
END
  echo '[{"Config": "config.json", "RepoTags": ["localhost/otelcol-box:released"], "Layers": ["layer.tar"]}]' >"$1/manifest.json"
  tar -C "$1" -cf "$1.tar" manifest.json config.json layer.tar
}

"$cluster" down # removes what an interrupted run has left
trap '"$cluster" down' EXIT
"$cluster" up
{
  pack_released "$K8S_DIR/state/released"
  "$cluster" load "$K8S_DIR/state/released.tar" otelcol-box:released
  "$cluster" load "$image" otelcol-box:current
  "$cluster" load "$image" otelcol-box:next
  # A volume serves only one claim, even after the claim is deleted.
  for n in {1..10}; do "$cluster" volume "volume-$n"; done
} >/dev/null

# The tests mostly wait for pods, so they all run at once.
go test -tags e2e -count=1 -timeout 20m -exec "'$cluster' exec" -v -parallel 16 -run TestKubernetes ./e2e -in-cluster -helm-chart "$chart" "$@"
[ -n "$chart" ] || echo "The Helm values were not tested: set HELM_CHART to the folder of the chart opentelemetry-collector."
