# Box to Splunk, through the HTTP Event Collector.
extensions:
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

exporters:
  splunk_hec:
    endpoint: ${env:SPLUNK_HEC_ENDPOINT} # such as https://splunk.example.com:8088/services/collector/event
    token: ${env:SPLUNK_HEC_TOKEN}
    index: ${env:SPLUNK_INDEX:-box}
    source: box
    sourcetype: box:otel # not box:events, whose fields Splunk's Box add-on expects in another format
    sending_queue:
      enabled: false # a queue would accept events that are only in memory; Box is the queue
    retry_on_failure:
      enabled: false # the receiver retries, without a time limit, and reports the trouble

service:
  extensions: [file_storage]
  pipelines:
    logs: # no batch processor: it would hide failures, and a page is already a batch
      receivers: [box]
      exporters: [splunk_hec]
