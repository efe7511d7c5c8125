# Alert rules for Prometheus: name this file under rule_files. Fit the job's name and the limits to your tenant.
#
# increase() misses what was counted before the first scrape. So a rule on a counter has a second half,
# which finds a series that is new and already above zero.
groups:
  - name: box
    rules:
      - alert: BoxCollectorDown
        expr: absent(up{job="otelcol-box"} == 1)
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: The Box collector does not answer.

      - alert: BoxTrailBehind # a backfill is behind too, but its lag falls
        expr: otelcol_box_lag > 1800 and delta(otelcol_box_lag[30m]) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: Delivery has stalled. The collector's log has the cause.

      - alert: BoxFeedQuiet
        expr: otelcol_box_last_event_age > 6 * 3600 and otelcol_box_lag < 1800
        labels: {severity: warning}
        annotations:
          summary: Box has had no event for six hours.

      - alert: BoxEventsLost
        expr: |
          increase(otelcol_box_gaps{repaired="false"}[1h]) > 0
          or (otelcol_box_gaps{repaired="false"} > 0 unless otelcol_box_gaps{repaired="false"} offset 1h)
        labels: {severity: critical}
        annotations:
          summary: Events may have aged out of Box unread. The log has the time range.

      - alert: BoxEventsDropped
        expr: |
          increase(otelcol_box_dropped_events[1h]) > 0
          or (otelcol_box_dropped_events > 0 unless otelcol_box_dropped_events offset 1h)
        labels: {severity: critical}
        annotations:
          summary: Events that the backend refused were dropped. The log names them.

      - alert: BoxEventsSetAside
        expr: otelcol_box_set_aside_events > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Events that the backend refuses are waiting in storage. The log names them.

      - alert: BoxEventsRecovered
        expr: |
          increase(otelcol_box_recovered_events[1h]) > 0
          or (otelcol_box_recovered_events > 0 unless otelcol_box_recovered_events offset 1h)
        labels: {severity: warning}
        annotations:
          summary: The audit delivered events that reading had missed. They came hours late, so detections may have passed them by.

      # The limit is audit_after and two hours. The audit waits for reading, whose own stall is BoxTrailBehind.
      - alert: BoxAuditBehind
        expr: otelcol_box_audit_lag > 8 * 3600 and delta(otelcol_box_audit_lag[30m]) > 0 and otelcol_box_lag < 1800
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Receipts have stopped, though events still arrive. The collector's log has the cause.

      # Box's allowance is for the whole enterprise. With several enterprises, copy the rule and select each one's receivers.
      - alert: BoxCallsOverBudget
        expr: sum(increase(otelcol_box_api_requests[1d])) * 30 > 50000
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: At this rate, the month's API calls pass the allowance.

      # 260 is Loki's "ingestion blocked". After the other three, an exporter fetches the new address and sends nothing.
      - alert: BoxBackendDiscards
        expr: |
          increase(http_client_request_duration_count{job="otelcol-box", http_response_status_code=~"260|30[123]"}[1h]) > 0
          or (
            http_client_request_duration_count{job="otelcol-box", http_response_status_code=~"260|30[123]"}
            unless http_client_request_duration_count offset 1h
          )
        labels: {severity: critical}
        annotations:
          summary: The backend redirects or blocks, and the exporter takes that for success. Mend it, then re-read.

      # From the gateway's metrics. A conflict is a repeat; other errors show here only where bulk_check is not in use.
      - record: box:documents_not_indexed
        expr: |
          otelcol_elasticsearch_docs_processed{failure_store="used"}
          or otelcol_elasticsearch_docs_processed{error_type!~"|version_conflict_engine_exception"}
      - alert: BoxDocumentsNotIndexed
        expr: |
          increase(box:documents_not_indexed[1h]) > 0
          or (box:documents_not_indexed unless box:documents_not_indexed offset 1h)
        labels: {severity: critical}
        annotations:
          summary: Elasticsearch refused documents, or put them in its failure store. Mend it, then re-read.
