# What is shipped, and its checks. The tool in this folder packs it, from the files in packaging/.
PLATFORMS ?= $(shell go env GOHOSTOS)/$(shell go env GOHOSTARCH)

DIST_TOOL    := tools/dist
DIST_SOURCES := .build/dist-sources
DEBIAN_ROOT  := .build/debian-root
# Whatever runs under this has mounts and processes of its own, which all end with it.
CONTAINED := unshare --mount --pid --fork --kill-child --mount-proc

.PHONY: dist image-root e2e-dist e2e-systemd check-reproducible debian-shell debian-tools lint-dist vet-dist clean-dist \
	$(DIST_SOURCES)/otelcol-box $(DIST_SOURCES)/otelcol-gateway

dist: .build/tools/dist $(DIST_SOURCES)/otelcol-box $(DIST_SOURCES)/otelcol-gateway ## Write the packages, archives and images for PLATFORMS to dist/
	.build/tools/dist -version $(VERSION) -sources $(DIST_SOURCES) -platforms "$(PLATFORMS)"

# For the Dockerfile.
WRITE_IMAGE_ROOT = .build/tools/dist -version $(VERSION) -sources $(DIST_SOURCES) -image-root .build/image-root

image-root: .build/tools/dist $(DIST_SOURCES)/otelcol-box
	$(WRITE_IMAGE_ROOT)

e2e-dist: dist debian-tools $(DEBIAN_ROOT)/made .build/tools/victoria-logs ## Install and run the packages and images (needs Debian and root)
	$(DIST_FLAGS) go test -C $(DIST_TOOL) -count=1 .
	$(WRITE_IMAGE_ROOT)
	go test -tags e2e -count=1 -timeout 15m -exec "$(CONTAINED)" -run TestDist ./e2e -debian-root "$(CURDIR)/$(DEBIAN_ROOT)/root"

e2e-systemd: dist bin/boxsim $(DEBIAN_ROOT)/made .build/tools/victoria-logs ## Run the debs under systemd, in QEMU (needs Debian on amd64, and root)
	@command -v qemu-system-x86_64 >/dev/null && command -v mke2fs >/dev/null || { $(APT_INSTALL) qemu-system-x86 e2fsprogs; }
	sh e2e/systemd/boot.sh $(DEBIAN_ROOT)/root

check-reproducible: ## Build the last commit twice for PLATFORMS, and compare the bytes
	@MAKE="$(MAKE)" sh $(DIST_TOOL)/check-reproducible.sh "$(PLATFORMS)"

debian-shell: $(DEBIAN_ROOT)/made ## Open a shell in a new Debian root, with a copy of dist/ (needs Debian and root)
	@root=$$(mktemp -d) && trap 'rm -rf --one-file-system "$$root"' EXIT && cp -a $(DEBIAN_ROOT)/root/. "$$root" && cp -R dist "$$root" && \
		env -i HOME=/root TERM="$$TERM" PATH=/usr/sbin:/usr/bin:/sbin:/bin \
		$(CONTAINED) --uts --root="$$root" --wd=/dist sh -c 'hostname localhost && exec bash'

# The flags are those of the tool's build, so that its dependencies are compiled once.
DIST_FLAGS = CGO_ENABLED=0 GOFLAGS="$$(go env GOFLAGS) -trimpath"

lint-dist: .build/tools/golangci-lint
	cd $(DIST_TOOL) && $(DIST_FLAGS) "$(TOOLS)/golangci-lint" run --allow-parallel-runners

vet-dist:
	cd $(DIST_TOOL) && go mod tidy -diff && $(DIST_FLAGS) go vet .

clean-dist:
	rm -rf dist

.build/tools/dist: $(wildcard $(DIST_TOOL)/*.go $(DIST_TOOL)/go.*)
	CGO_ENABLED=0 go build -C $(DIST_TOOL) -trimpath -buildvcs=false -o "$(CURDIR)/$@" .
	@touch $@

# ocb lets the environment override a key of its manifest.
OCB_OVERRIDES = env dist.version=$(VERSION) dist.output_path=$@

$(DIST_SOURCES)/otelcol-box: .build/tools/builder
	rm -rf $@ && mkdir -p $@
	$(OCB_OVERRIDES) .build/tools/builder --config builder-config.yaml --skip-compilation

# This release of ocb names the extension by its whole path, which would end up in the binary.
# If the path has a space, `go mod edit` cannot read the file.
$(DIST_SOURCES)/otelcol-gateway:
	rm -rf $@ && mkdir -p $@
	$(OCB_OVERRIDES) go run go.opentelemetry.io/collector/cmd/builder@$(GATEWAY_OCB_VERSION) \
		--config examples/gateway/builder-config.yaml --skip-get-modules --skip-compilation
	sed 's|=> .*/$(BULK_CHECK)$$|=> ../../../$(BULK_CHECK)|' $@/go.mod >$@/relative.mod && mv $@/relative.mod $@/go.mod

debian-tools:
	@for tool in debootstrap lintian rpm umoci; do command -v $$tool >/dev/null || missing="$$missing $$tool"; done; \
		[ -z "$$missing" ] || { $(APT_INSTALL) -o Dpkg::Options::=--force-unsafe-io $$missing >/dev/null; }

# This machine's release of Debian, from the mirror that its apt uses. It has no Go, and knows no host but localhost.
# Each use takes a copy.
$(DEBIAN_ROOT)/made: | debian-tools
	rm -rf --one-file-system $(@D) && mkdir -p $(@D) && apt-get update -qq
	. /etc/os-release && \
		mirror=$$(apt-get indextargets --format '$$(REPO_URI)' 'Origin: Debian' "Codename: $$VERSION_CODENAME" | head -n 1) && \
		$(CONTAINED) debootstrap --variant=minbase --include=ca-certificates,curl,sudo,systemd \
			"$$VERSION_CODENAME" $(@D)/root "$${mirror:?apt has no Debian mirror}" >$(@D)/log || { tail $(@D)/log; exit 1; }
	cp packaging/hosts $(@D)/root/etc/hosts && echo 'nameserver 127.0.0.1' >$(@D)/root/etc/resolv.conf
	@touch $@
