# The checks that take Prometheus's own code: of its alert rules, and of the part of LogQL that is PromQL.
PROMTOOL := $(or $(shell command -v promtool),.build/tools/promtool)

.PHONY: check-alerts check-loki-rule

check-alerts: $(PROMTOOL) ## Test the alert rules with promtool: the one on PATH, or else Debian's
	"$(PROMTOOL)" check rules content/prometheus/alerts.yaml
	"$(PROMTOOL)" test rules tools/content/checks/alerts_test.yaml tools/content/checks/alerts_replicas_test.yaml

check-loki-rule: $(PROMTOOL)
	go test -tags e2e -count=1 -run TestLokiDailyCheck ./e2e -promtool "$(abspath $(PROMTOOL))"

# `make e2e` evaluates the rules on real scrapes with it.
.build/tools/firing: $(wildcard tools/content/firing/*)
	CGO_ENABLED=0 go build -C tools/content/firing -trimpath -o "$(CURDIR)/$@" .
	@touch $@

# apt gets package lists of its own, so that this needs no root and works where the machine has none.
# The version is that of the machine's Debian release: its mirrors drop a version once it is patched.
.build/tools/promtool:
	rm -rf .build/apt && mkdir -p .build/apt/lists/partial .build/tools
	cd .build/apt && own="-qq -o Dir::State::Lists=$$PWD/lists -o Dir::Cache=$$PWD -o APT::Sandbox::User=$$(id -un)" && \
		apt-get $$own update && { apt-get $$own download promtool 2>/dev/null || apt-get $$own download prometheus; } && \
		dpkg -x ./*.deb unpacked
	mv .build/apt/unpacked/usr/bin/promtool $@ && rm -rf .build/apt
