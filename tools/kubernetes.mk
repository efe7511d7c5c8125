# The tests on a real cluster. K8S_DIR is where the cluster's programs and state go.
K8S_DIR ?= $(CURDIR)/.build/kubernetes

KUBERNETES_RELEASED := .build/released/$(lastword $(RELEASES))/bin/otelcol-box

.PHONY: e2e-kubernetes

e2e-kubernetes: dist databases $(KUBERNETES_RELEASED) ## Run the Kubernetes examples on a real cluster, and with HELM_CHART the values (needs Debian, root, cgroup v1 and micromamba)
	K8S_DIR="$(K8S_DIR)" e2e/kubernetes/run.sh dist/otelcol-box_$(VERSION)_linux_$$(go env GOHOSTARCH).image.tar $(KUBERNETES_RELEASED)
