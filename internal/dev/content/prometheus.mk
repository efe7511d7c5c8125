# The alert rules, and the checks of examples/ that need a module of their own.
PROMTOOL   := $(or $(shell command -v promtool),.build/tools/promtool)
BULK_CHECK := examples/gateway/bulkcheck

.PHONY: check-alerts check-examples

check-alerts: $(PROMTOOL) ## Test the alert rules with promtool: the one on PATH, or else Debian's
	"$(PROMTOOL)" check rules content/prometheus/alerts.yaml
	"$(PROMTOOL)" test rules internal/dev/content/checks/alerts_test.yaml

# The flags and the extension's versions are those of the gateway's build, so that what they share is compiled once.
check-examples: .build/tools/golangci-lint ## Decode the Kubernetes manifests strictly; test and lint the other modules
	export CGO_ENABLED=0 GOFLAGS="$$(go env GOFLAGS) -trimpath" && \
		(cd internal/dev/tools/manifests && go mod tidy -diff && go test -count=1 .) && \
		(cd internal/dev/content/firing && go mod tidy -diff && "$(TOOLS)/golangci-lint" run --allow-parallel-runners) && \
		(cd $(BULK_CHECK) && go mod tidy -diff && go test -count=1 . && "$(TOOLS)/golangci-lint" run --allow-parallel-runners)

# `make e2e` evaluates the rules on real scrapes with it.
e2e: .build/tools/firing

.build/tools/firing: $(wildcard internal/dev/content/firing/*)
	CGO_ENABLED=0 go build -C internal/dev/content/firing -trimpath -o "$(CURDIR)/$@" .
	@touch $@

bin/otelcol-gateway: $(BULK_CHECK)/go.mod $(BULK_CHECK)/bulkcheck.go

# apt gets package lists of its own, so that this needs no root and works where the machine has none.
# The version is that of the machine's Debian release: its mirrors drop a version once it is patched.
.build/tools/promtool:
	rm -rf .build/apt && mkdir -p .build/apt/lists/partial .build/tools
	cd .build/apt && own="-qq -o Dir::State::Lists=$$PWD/lists -o Dir::Cache=$$PWD -o APT::Sandbox::User=$$(id -un)" && \
		apt-get $$own update && { apt-get $$own download promtool 2>/dev/null || apt-get $$own download prometheus; } && \
		dpkg -x ./*.deb unpacked
	mv .build/apt/unpacked/usr/bin/promtool $@ && rm -rf .build/apt
