# The checks against Elastic's own server and schema.
ELASTICSEARCH_VERSION := 8.19.21
ELASTICSEARCH         := .build/elasticsearch-$(ELASTICSEARCH_VERSION)
ECS_VERSION           := 9.4.0
ECS_FIELDS            := .build/ecs/fields-$(ECS_VERSION).json

CONTRIB_EXPORTER  := github.com/open-telemetry/opentelemetry-collector-contrib/exporter/elasticsearchexporter
EXPORTER_VERSION  := v0.146.0
PATCHED_EXPORTER  := .build/elasticsearchexporter-$(EXPORTER_VERSION)
ELASTIC_COLLECTOR := .build/otelcol-box-elasticsearch/otelcol-box
CORE_VERSION      := $(shell awk '$$3 ~ /\/otlpexporter$$/ { print $$4 }' builder-config.yaml)

.PHONY: e2e-elastic check-ecs

e2e-elastic: build gateway $(ELASTIC_COLLECTOR) $(ELASTICSEARCH)/installed ## Test the examples and content on a real Elasticsearch (needs Java 17 and Maven)
	go test -tags e2e -count=1 -timeout 15m -run TestElasticsearch ./e2e -elasticsearch "$(CURDIR)/$(ELASTICSEARCH)/server" \
		-elastic-collector "$(CURDIR)/$(ELASTIC_COLLECTOR)"

check-ecs: $(ECS_FIELDS) ## Check ecs_attributes against Elastic's own list of fields (needs Node)
	go test -count=1 -run TestECSAttributesAreInTheSchema . -ecs-fields $<

$(ELASTICSEARCH)/installed: tools/content/install-elasticsearch.sh
	sh $< $(ELASTICSEARCH_VERSION) $(@D)
	@touch $@

# A copy of the elasticsearch exporter that compiles with the current core, for the tests only. The copy requires the current
# xexporterhelper, and lacks one statement that serializes profiles with a function that the core has removed.
# The exporter's own tests are left out, so that ocb's `go mod tidy` does not download their modules.
$(PATCHED_EXPORTER)/go.mod: builder-config.yaml tools/content/elastic.mk
	rm -rf $(@D) && mkdir -p .build
	go mod download $(CONTRIB_EXPORTER)@$(EXPORTER_VERSION)
	cp -R "$$(go env GOMODCACHE)/$(CONTRIB_EXPORTER)@$(EXPORTER_VERSION)" $(@D) && chmod -R u+w $(@D)
	find $(@D) -name '*_test.go' -delete
	sed -i '/pprofile\.FromAttributeIndices/d' $(@D)/internal/serializer/otelserializer/serializeprofiles/transform.go
	go mod edit -require go.opentelemetry.io/collector/exporter/exporterhelper/xexporterhelper@$(CORE_VERSION) $@

# The collector for examples/elasticsearch.yaml, built from the manifest lines in that file's header, for the tests only.
$(ELASTIC_COLLECTOR): examples/elasticsearch.yaml $(PATCHED_EXPORTER)/go.mod $(SOURCES) $(wildcard bulkcheck/*.go) | .build/tools/builder
	mkdir -p $(@D)
	{ echo 'dist: {name: $(@F), output_path: $(@D)}' && \
		sed -n 's/^#   //p' $< && \
		sed -n '/^providers:/,/^$$/p' builder-config.yaml && \
		echo 'replaces: [github.com/boxreceiver/boxreceiver => ../.., $(CONTRIB_EXPORTER) => ../$(notdir $(PATCHED_EXPORTER))]'; } >$(@D).yaml
	.build/tools/builder --config $(@D).yaml --skip-compilation
	CGO_ENABLED=0 go build -C $(@D) -trimpath -ldflags '-s -w' -o $(@F) .
	@touch $@

$(ECS_FIELDS):
	npm install --prefix $(@D) --no-audit --no-fund --ignore-scripts @elastic/ecs@$(ECS_VERSION)
	cd $(@D) && node -p 'JSON.stringify(require("@elastic/ecs").EcsFlat)' >$(@F)
