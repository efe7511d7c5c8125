# Box to self-managed Elasticsearch, in a collector that you build with ocb. For the packages, use elastic-gateway.yaml.
# It needs these lines in the manifest. ../docs/backends.md says which version of the exporter was tested.
#
#   receivers:
#     - gomod: github.com/boxreceiver/boxreceiver v0.0.0
#   processors:
#     - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/processor/transformprocessor v0.165.0
#   exporters:
#     - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/exporter/elasticsearchexporter v0.165.0
#   extensions:
#     - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage v0.165.0
#     - gomod: github.com/boxreceiver/boxreceiver v0.0.0
#       import: github.com/boxreceiver/boxreceiver/bulkcheck
#   converters:
#     - gomod: github.com/boxreceiver/boxreceiver v0.0.0
#       import: github.com/boxreceiver/boxreceiver/pipelinecheck
extensions:
  bulk_check: # without it, the exporter reports success for documents that Elasticsearch did not store
  file_storage:
    directory: ${env:BOX_STATE_DIR:-/var/lib/otelcol-box}
    create_directory: true
    fsync: true # without it, a power cut can corrupt the checkpoint

receivers:
  box:
    endpoint: ${env:BOX_ENDPOINT:-https://api.box.com}
    credentials:
      client_credentials:
        client_id: ${env:BOX_CLIENT_ID}
        client_secret: ${env:BOX_CLIENT_SECRET}
        enterprise_id: ${env:BOX_ENTERPRISE_ID}
    storage: file_storage
    start_at: ${env:BOX_START_AT:-end}
    backfill: ${env:BOX_BACKFILL:-} # such as 90d; history fills in while new events arrive
    poll_interval: ${env:BOX_POLL_INTERVAL:-3m} # each poll is a call, and Box meters calls by the month
    on_permanent_error: set_aside # an event that the backend rejects waits in storage, and holds up no other
    audit_after: 6h # checks each hour against Box's history and sends a receipt, at the cost of reading it twice
    internal_domains: ${env:BOX_INTERNAL_DOMAINS:-} # such as example.com,example.org; tells which users are external
    exclude_event_types: ${env:BOX_EXCLUDE_EVENT_TYPES:-} # such as CONTENT_ACCESS,PREVIEW; these are not sent
    ecs_attributes: true # adds the names that Elastic Security reads

processors:
  transform/elastic:
    log_statements:
      # Its own data stream, so that retention and access can differ from other logs.
      - set(resource.attributes["data_stream.dataset"], "box.audit")
      # The detection rules go by this time, and a page that waited out an outage was fetched long before it is sent.
      - set(log.observed_time, Now())
      # With the event id as the document id, a page that is sent twice is stored once.
      - set(log.attributes["elasticsearch.document_id"], log.attributes["log.record.uid"]) where log.attributes["log.record.uid"] != nil
      # A later receipt for the same hour can say more than the first, and must not be taken for a duplicate of it.
      - >-
        set(log.attributes["elasticsearch.document_id"],
        Concat([log.attributes["log.record.uid"], log.attributes["box.receipt.events"], log.attributes["box.receipt.since"]], ":"))
        where log.attributes["box.receipt.events"] != nil

exporters:
  elasticsearch: # for Box alone: bulk_check would make it fail whole batches of your other data
    endpoint: ${env:ELASTICSEARCH_ENDPOINT} # such as https://elasticsearch.example.com:9200
    api_key: ${env:ELASTICSEARCH_API_KEY}
    timeout: 2m # after this the receiver sends the page again
    http2_read_idle_timeout: 10s # these two find a connection that a firewall has forgotten
    http2_ping_timeout: 10s
    logs_dynamic_id:
      enabled: true # takes the document id from the attribute elasticsearch.document_id
    sending_queue:
      enabled: false # a queue would accept events that are only in memory; Box is the queue
    retry:
      enabled: false # the receiver retries, without a time limit, and reports the trouble
    middlewares:
      - id: bulk_check

service:
  extensions: [bulk_check, file_storage]
  telemetry:
    metrics:
      level: detailed # counts each HTTP status that Elasticsearch or a proxy answers with
      readers:
        - pull:
            exporter:
              prometheus:
                host: localhost
                port: ${env:BOX_METRICS_PORT:-8888}
                # These keep the names and labels as documented, with no _total or _seconds added.
                without_type_suffix: true
                without_units: true
                without_scope_info: true
  pipelines:
    logs: # no batch processor: it would hide failures, and a page is already a batch
      receivers: [box]
      processors: [transform/elastic]
      exporters: [elasticsearch]
