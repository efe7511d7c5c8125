# Prints Box events, one to a line. `make run` uses this file.
extensions:
  file_storage:
    # Never use this folder in a backend's config too: that collector would treat the printed events as delivered.
    directory: ${env:BOX_STATE_DIR:-/var/lib/otelcol-box/console}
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
    start_at: ${env:BOX_START_AT:-beginning} # the last 14 days, so that there is something to see
    poll_interval: ${env:BOX_POLL_INTERVAL:-3m} # each poll is a call, and Box meters calls by the month
    exclude_event_types: ${env:BOX_EXCLUDE_EVENT_TYPES:-} # such as CONTENT_ACCESS,PREVIEW; these are not printed

processors:
  # A short line for people to read. Remove this processor to see whole records.
  transform/one_line:
    error_mode: ignore
    log_statements:
      - set(log.body, Concat([FormatTime(log.time, "%Y-%m-%d %H:%M:%S"), log.severity_text], " "))
      - set(log.body, Concat([log.body, log.attributes["box.event.type"]], " ")) where log.attributes["box.event.type"] != nil
      - set(log.body, Concat([log.body, log.attributes["user.email"]], " ")) where log.attributes["user.email"] != nil
      - set(log.body, Format("%s %q", [log.body, log.attributes["box.item.name"]])) where log.attributes["box.item.name"] != nil
      - set(log.body, Concat([log.body, "from", log.attributes["client.address"]], " ")) where log.attributes["client.address"] != nil
      - set(log.body, Format("%s (%s)", [log.body, log.attributes["log.record.uid"]])) where log.attributes["log.record.uid"] != nil
      - replace_pattern(log.body, "[[:cntrl:]]", " ")
      - keep_keys(log.attributes, [])

exporters:
  debug:
    verbosity: normal
    use_internal_logger: false # the collector's own logger would sample the lines

service:
  extensions: [file_storage]
  telemetry:
    metrics:
      level: none # so that it opens no port
  pipelines:
    logs:
      receivers: [box]
      processors: [transform/one_line]
      exporters: [debug]
