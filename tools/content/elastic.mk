# The checks against Elastic's own server and schema.
ELASTICSEARCH_VERSION := 8.19.21
ELASTICSEARCH         := .build/elasticsearch-$(ELASTICSEARCH_VERSION)
ECS_VERSION           := 9.4.0
ECS_FIELDS            := .build/ecs/fields-$(ECS_VERSION).json

.PHONY: e2e-elastic check-ecs

e2e-elastic: build gateway $(ELASTICSEARCH)/installed ## Test the examples and content on a real Elasticsearch (needs Java 17 and Maven)
	go test -tags e2e -count=1 -timeout 15m -run TestElasticsearch ./e2e -elasticsearch "$(CURDIR)/$(ELASTICSEARCH)/server"

check-ecs: $(ECS_FIELDS) ## Check ecs_attributes against Elastic's own list of fields (needs Node)
	go test -count=1 -run TestECSAttributesAreInTheSchema . -ecs-fields $<

$(ELASTICSEARCH)/installed: tools/content/install-elasticsearch.sh
	sh $< $(ELASTICSEARCH_VERSION) $(@D)
	@touch $@

$(ECS_FIELDS):
	npm install --prefix $(@D) --no-audit --no-fund --ignore-scripts @elastic/ecs@$(ECS_VERSION)
	cd $(@D) && node -p 'JSON.stringify(require("@elastic/ecs").EcsFlat)' >$(@F)
