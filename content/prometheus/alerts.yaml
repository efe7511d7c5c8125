# Alert rules for Prometheus: name this file under rule_files. Fit the job's name and the limits to your tenant.
#
# increase() misses what was counted before the first scrape. So a rule on a counter has a second half,
# which finds a series that is new and already above zero.
#
# Replicas of a receiver count as one, so their labels may differ only in `instance` and `pod`. Give each tenant a
# receiver's name or a label of its own. Only the leader has the gauges, so a rule on a gauge takes the
# last value of five minutes, which carries an alert through a takeover.
#
# The limits suit a poll_interval of up to ten minutes.
#
# The rules are written for Prometheus 2 and 3. The collector gives 3 some names with dots, where 2 gets underscores.
groups:
  - name: box
    rules:
      - alert: BoxCollectorDown
        expr: up{job="otelcol-box"} == 0 or absent(up{job="otelcol-box"})
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: A Box collector does not answer.

      - alert: BoxNoReader
        expr: max without (instance, pod) (otelcol_box_active) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Every replica stands by, so none reads from Box. Their logs say what is wrong with the storage.

      - alert: BoxTrailBehind # reading from an early start_at is behind too, but its lag falls
        expr: max without (instance, pod) (last_over_time(otelcol_box_lag[5m]) > 1800 and delta(otelcol_box_lag[30m]) > 0)
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: Delivery has stalled. The collector's log has the cause.

      - alert: BoxBackfillStalled
        expr: |
          max without (instance, pod) (
            last_over_time(otelcol_box_backfill_remaining[5m]) > 0 and changes(otelcol_box_backfill_remaining[30m]) == 0)
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: A backfill or re-read has stopped. The collector's log has the cause.

      - alert: BoxFeedQuiet
        expr: |
          max without (instance, pod) (
            last_over_time(otelcol_box_last_event_age[5m]) > 6 * 3600 and last_over_time(otelcol_box_lag[5m]) < 1800)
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
          summary: Events that the backend rejected were dropped. The log names them.

      - alert: BoxEventsSetAside
        expr: max without (instance, pod) (last_over_time(otelcol_box_set_aside_events[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Events that the backend rejects are waiting in storage. The log names them.

      - alert: BoxEventsRecovered
        expr: |
          increase(otelcol_box_recovered_events[1h]) > 0
          or (otelcol_box_recovered_events > 0 unless otelcol_box_recovered_events offset 1h)
        labels: {severity: warning}
        annotations:
          summary: The audit delivered events that reading had missed. They came hours late, so detections may have missed them.

      - alert: BoxEventsUnconfirmed
        expr: |
          increase(otelcol_box_unconfirmed_events[1h]) > 0
          or (otelcol_box_unconfirmed_events > 0 unless otelcol_box_unconfirmed_events offset 1h)
        labels: {severity: warning}
        annotations:
          summary: Box's history lacks events that were delivered, so the audit cannot vouch for those hours. The log names them.

      # The limit is audit_after and two hours. The audit waits for reading, whose own stall is BoxTrailBehind.
      # With stream_type: admin_logs, it also waits up to a day for an event after the hour.
      - alert: BoxAuditBehind
        expr: |
          max without (instance, pod) (
            last_over_time(otelcol_box_audit_lag[5m]) > 8 * 3600 and delta(otelcol_box_audit_lag[30m]) > 0
            and last_over_time(otelcol_box_lag[5m]) < 1800
            unless (last_over_time(otelcol_box_last_event_age[5m]) > last_over_time(otelcol_box_audit_lag[5m]) - 3600
              and last_over_time(otelcol_box_audit_lag[5m]) < 32 * 3600))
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
      - record: box:http_replies
        expr: |
          label_replace({__name__=~"http[._]client[._]request[._]duration_count", job="otelcol-box"},
            "http_response_status_code", "$1", "http.response.status_code", "(.+)")
      - alert: BoxBackendDiscards
        expr: |
          increase(box:http_replies{http_response_status_code=~"260|30[123]"}[1h]) > 0
          or (box:http_replies{http_response_status_code=~"260|30[123]"} unless box:http_replies offset 1h)
        labels: {severity: critical}
        annotations:
          summary: The backend redirects or blocks, and the exporter takes that for success. Fix it, then re-read.

      # For an elasticsearch exporter without bulk_check, which would pass these back to the receiver. A conflict is a duplicate.
      - record: box:documents_processed
        expr: |
          label_replace({__name__=~"otelcol[._]elasticsearch[._]docs[._]processed"}, "error_type", "$1", "error.type", "(.+)")
      - record: box:documents_not_indexed
        expr: |
          box:documents_processed{failure_store="used"}
          or box:documents_processed{error_type!~"|version_conflict_engine_exception"}
      - alert: BoxDocumentsNotIndexed
        expr: |
          increase(box:documents_not_indexed[1h]) > 0
          or (box:documents_not_indexed unless box:documents_not_indexed offset 1h)
        labels: {severity: critical}
        annotations:
          summary: Elasticsearch rejected documents, or put them in its failure store. Fix it, then re-read.
