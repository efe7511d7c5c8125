TOOLS   := $(CURDIR)/.build/tools
SOURCES := go.mod go.sum internal/event/catalogue.tsv \
	$(filter-out %_test.go,$(wildcard *.go internal/*/*.go internal/*/*/*.go internal/*/*/*/*.go cmd/*/*.go))
VERSION := $(shell awk '/^dist:/ { dist = 1 } dist && $$1 == "version:" { print $$2; exit }' builder-config.yaml)
# The race detector needs a C compiler.
RACE = $(shell test "$$(go env CGO_ENABLED)" = 1 && command -v "$$(go env CC | cut -d' ' -f1)" >/dev/null && echo -race)

APT_INSTALL := apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends

VICTORIA_LOGS_VERSION := v1.52.2
# The elasticsearch exporter of the gateway builds only with the ocb of its own release.
GATEWAY_OCB_VERSION := v0.146.0
BULK_CHECK          := examples/gateway/bulkcheck

# The commits that wrote format versions 1 to 4. Their state and examples have to keep working.
RELEASES := 288750e 8fefa83 a8cf762 27dff33

SCHEDULES ?= 10000
KILLS     ?= 200
FUZZTIME  ?= 5m
DEMO_PORT ?= 9428

.DEFAULT_GOAL := help
.DELETE_ON_ERROR:
.PHONY: help run demo build gateway tools test test-long cover lint vet generate check-generated check-examples e2e chromium model soak fuzz bench clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

run: ## Check your tenant or the simulator, build the collector and print events
	@exec sh scripts/run.sh

demo: ## Play a week and a break-in into VictoriaLogs, on DEMO_PORT, and run the detections
	@test -x .build/tools/victoria-logs || echo "Building VictoriaLogs. The first build takes a few minutes." >&2
	@$(MAKE) --no-print-directory -s .build/tools/victoria-logs build bin/boxdemo
	@exec bin/boxdemo -port "$(DEMO_PORT)"

build: bin/boxctl bin/otelcol-box ## Build bin/otelcol-box with ocb, and bin/boxctl

gateway: bin/otelcol-gateway ## Build bin/otelcol-gateway: OTLP in, Elasticsearch out

tools: $(addprefix .build/tools/,golangci-lint mdatagen victoria-logs) ## Build the tools that the checks use

test: ## Run the short tests, with the race detector if there is a C compiler
	go test -short $(RACE) ./...

test-long: ## Run the tests in full: every reading of Box, and the large backlogs
	go test -skip TestModel ./...

cover: ## Print the statement coverage of hand-written code
	@mkdir -p .build
	go test -coverpkg=./... -coverprofile=.build/all.cover ./... >.build/cover.log || { cat .build/cover.log; exit 1; }
	@grep -v /generated_ .build/all.cover >.build/hand-written.cover
	@go tool cover -func=.build/hand-written.cover | tail -n 1

lint: .build/tools/golangci-lint lint-dist ## Run golangci-lint
	.build/tools/golangci-lint run

vet: vet-dist ## Run go vet
	go vet -tags e2e ./...

# mdatagen names the package after the folder, so it runs through a link with the right name.
generate: .build/tools/mdatagen splunk-lookup ## Run mdatagen and rewrite the generated docs
	link=$$(mktemp -d) && trap 'rm -rf "$$link"' EXIT && ln -s "$(CURDIR)" "$$link/boxreceiver" && \
		cd "$$link/boxreceiver" && "$(TOOLS)/mdatagen" metadata.yaml
	go test ./internal/event -run TestDocsListTheCatalogue -update

check-generated: ## Fail if a generated file or a go.mod is out of date
	@sh scripts/check-generated.sh

# The flags and the extension's versions are those of the gateway's build, so that what they share is compiled once.
check-examples: .build/tools/golangci-lint ## Decode the Kubernetes manifests strictly; test and lint the other modules
	export CGO_ENABLED=0 GOFLAGS="$$(go env GOFLAGS) -trimpath" && \
		(cd tools/manifests && go mod tidy -diff && go test -count=1 .) && \
		(cd tools/content/firing && go mod tidy -diff && "$(TOOLS)/golangci-lint" run --allow-parallel-runners) && \
		(cd $(BULK_CHECK) && go mod tidy -diff && go test -count=1 . && "$(TOOLS)/golangci-lint" run --allow-parallel-runners)

e2e: build gateway chromium bin/boxsim $(RELEASES:%=.build/released/%/bin/otelcol-box) .build/tools/victoria-logs .build/tools/builder bin/boxdemo .build/tools/firing ## Test the real binary, exporters and log store
	go test -tags e2e -count=1 -timeout 15m -skip TestSoak ./e2e

chromium: ## Install Debian's Chromium if it is missing, for the test of `boxctl login` (needs root)
	@command -v chromium >/dev/null || { $(APT_INSTALL) chromium; }

model: ## Run SCHEDULES schedules of the model-based test
	GOGC=400 go test -count=1 -timeout 2h -run TestModel -v ./internal/scenario -schedules $(SCHEDULES)

soak: build ## Kill the real binary KILLS times, with faults on both sides
	go test -tags e2e -count=1 -timeout 30m -run TestSoak -v ./e2e -kills $(KILLS)

fuzz: ## Run each fuzz target for FUZZTIME
	go test -run '^$$' -fuzz FuzzParsePage -fuzztime $(FUZZTIME) ./internal/box
	go test -run '^$$' -fuzz FuzzIndex -fuzztime $(FUZZTIME) ./internal/event/rawjson
	go test -run '^$$' -fuzz FuzzConvert -fuzztime $(FUZZTIME) .
	go test -run '^$$' -fuzz FuzzOpen -fuzztime $(FUZZTIME) ./internal/storage/checkpoint

bench: build .build/sdk/node_modules .build/released/$(lastword $(RELEASES))/bin/otelcol-box ## Run the benchmarks and the comparison with Box's Node SDK (needs Node)
	go test -run '^$$' -bench . -benchmem . ./internal/...
	go test -tags e2e -run '^$$' -bench . -benchtime 1x -timeout 30m ./e2e

clean: clean-dist ## Remove what was built; the state of `make run` stays
	rm -rf bin .build

include $(addprefix tools/content/,content.mk elastic.mk prometheus.mk splunk.mk)
include tools/dist/dist.mk tools/storage.mk

bin/otelcol-box: builder-config.yaml $(SOURCES)
	@MAKE="$(MAKE)" sh scripts/build.sh

bin/boxctl: builder-config.yaml $(SOURCES)
	@echo "Building bin/boxctl. The first time takes a minute or two." >&2
	@CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o $@ ./cmd/boxctl
	@touch $@

# ocb only writes the sources: its `go mod tidy` wants test-only modules that the build does not.
bin/otelcol-gateway: examples/gateway/builder-config.yaml builder-config.yaml $(BULK_CHECK)/go.mod $(BULK_CHECK)/bulkcheck.go
	@mkdir -p .build
	env dist.version=$(VERSION) go run go.opentelemetry.io/collector/cmd/builder@$(GATEWAY_OCB_VERSION) \
		--config $< --skip-get-modules --skip-compilation
	CGO_ENABLED=0 go build -C .build/otelcol-gateway -mod=mod -trimpath -ldflags '-s -w' -o "$(CURDIR)/$@" .

.build/released/%/bin/otelcol-box: | .build/tools/builder
	mkdir -p $(@D) && git archive $* | tar -xf - -C .build/released/$*
	cd .build/released/$* && mkdir -p .build && "$(TOOLS)/builder" --config builder-config.yaml
	mv .build/released/$*/.build/otelcol-box/otelcol-box $@

bin/boxsim bin/boxdemo: $(SOURCES) $(wildcard tools/demo/*.go)
	CGO_ENABLED=0 go build -trimpath -o $@ ./cmd/$(@F)

.build/tools/builder .build/tools/mdatagen: tools/pinned/go.mod
	CGO_ENABLED=0 go build -C tools/pinned -trimpath -o "$(CURDIR)/$@" go.opentelemetry.io/collector/cmd/$(@F)
	@touch $@

.build/tools/golangci-lint: tools/pinned/go.mod
	CGO_ENABLED=0 go build -C tools/pinned -trimpath -o "$(CURDIR)/$@" github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	@touch $@

.build/tools/victoria-logs:
	CGO_ENABLED=0 GOBIN="$(TOOLS)" go install -trimpath github.com/VictoriaMetrics/VictoriaLogs/app/victoria-logs@$(VICTORIA_LOGS_VERSION)

.build/sdk/node_modules:
	npm install --prefix .build/sdk --no-audit --no-fund --ignore-scripts box-node-sdk@3.8.2
