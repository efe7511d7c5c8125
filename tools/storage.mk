# The tests and benchmarks that start a real PostgreSQL and a real Redis. KILLS is in the Makefile.
ROLLOUTS ?= 20
STARTS   ?= 50

REDIS_STORAGE   := github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/redisstorageextension v0.146.0
REDIS_COLLECTOR := .build/otelcol-box-redis/otelcol-box
STORAGE_TEST    := go test -tags e2e -count=1 -timeout 30m ./e2e -redis-collector "$(CURDIR)/$(REDIS_COLLECTOR)"

.PHONY: e2e-storage bench-storage databases

# The tests mostly wait for a lease, so more of them run at once than there are cores.
e2e-storage: build $(REDIS_COLLECTOR) databases .build/tools/firing .build/released/$(lastword $(RELEASES))/bin/otelcol-box ## Test on PostgreSQL and Redis, with ROLLOUTS, STARTS and KILLS (needs Debian)
	$(STORAGE_TEST) -v -parallel 8 -run TestStorage -rollouts $(ROLLOUTS) -starts $(STARTS) -kills $(KILLS)

bench-storage: build $(REDIS_COLLECTOR) databases .build/released/$(lastword $(RELEASES))/bin/otelcol-box ## Run the benchmarks on PostgreSQL and Redis (needs Debian)
	$(STORAGE_TEST) -run '^$$' -bench Storage -benchtime 1x

databases: ## Install Debian's PostgreSQL, PgBouncer and Redis if they are missing (needs root)
	@ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || { $(APT_INSTALL) postgresql; }
	@test -x /usr/sbin/pgbouncer || { $(APT_INSTALL) pgbouncer; }
	@command -v redis-server >/dev/null || { $(APT_INSTALL) redis-server; }

# The shipped collector with redis_storage added, for the tests only.
$(REDIS_COLLECTOR): builder-config.yaml tools/storage.mk $(SOURCES) | .build/tools/builder
	mkdir -p $(@D)
	awk '{ print } /^extensions:/ { print "  - gomod: $(REDIS_STORAGE)" }' builder-config.yaml >$(@D).yaml
	env dist.output_path=$(@D) .build/tools/builder --config $(@D).yaml --skip-compilation
	CGO_ENABLED=0 go build -C $(@D) -trimpath -ldflags '-s -w' -o $(@F) .
	@touch $@
