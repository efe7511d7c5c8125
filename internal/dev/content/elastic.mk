ELASTICSEARCH_VERSION := 8.19.21
ELASTICSEARCH         := .build/elasticsearch-$(ELASTICSEARCH_VERSION)

.PHONY: e2e-elastic

e2e-elastic: build gateway $(ELASTICSEARCH)/installed ## Test the examples and content on a real Elasticsearch (needs Java 17 and Maven)
	go test -tags e2e -count=1 -timeout 15m -run TestElasticsearch ./e2e -elasticsearch "$(CURDIR)/$(ELASTICSEARCH)/server"

$(ELASTICSEARCH)/installed: internal/dev/content/install-elasticsearch.sh
	sh $< $(ELASTICSEARCH_VERSION) $(@D)
	@touch $@
