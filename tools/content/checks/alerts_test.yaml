# `make check-alerts` runs these. Each rule has series for which it fires, and series for which it stays silent.
rule_files: [../../../content/prometheus/alerts.yaml]
evaluation_interval: 5m

tests:
  - name: the collector is down, but a short restart is not
    interval: 5m
    input_series:
      - {series: 'up{job="otelcol-box"}', values: 1 0 0 1 1 0x6}
    promql_expr_test:
      - {expr: &firing 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: 10m}
      - {expr: *firing, eval_time: 45m, exp_samples: [{labels: '{alertname="BoxCollectorDown"}', value: 1}]}

  - name: one collector is down while another is up
    interval: 5m
    input_series:
      - {series: 'up{job="otelcol-box", instance="emea"}', values: 1x6}
      - {series: 'up{job="otelcol-box", instance="americas"}', values: 1 0x5}
    promql_expr_test:
      - {expr: 'count by (instance) (ALERTS{alertstate="firing"})', eval_time: 30m, exp_samples: [{labels: '{instance="americas"}', value: 1}]}

  - name: no collector is scraped
    interval: 5m
    input_series:
      - {series: 'up{job="other"}', values: 1x6}
    promql_expr_test:
      - {expr: *firing, eval_time: 30m, exp_samples: [{labels: '{alertname="BoxCollectorDown"}', value: 1}]}

  - name: a stall is behind, but reading from an early start is not
    interval: 5m
    input_series:
      - &up {series: 'up{job="otelcol-box"}', values: 1x900}
      - {series: 'otelcol_box_lag{receiver="stalled"}', values: 0+300x12}
      - {series: 'otelcol_box_lag{receiver="backfill"}', values: 900000-9000x12}
      - {series: 'otelcol_box_lag{receiver="healthy"}', values: 0+5x12}
    promql_expr_test:
      - expr: &which 'count by (alertname, receiver) (ALERTS{alertstate="firing"})'
        eval_time: 1h
        exp_samples: [{labels: '{alertname="BoxTrailBehind", receiver="stalled"}', value: 1}]

  - name: a backfill has stalled, but not one that moves or is finished
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_box_backfill_remaining{receiver="stalled"}', values: 900000 800000x17}
      - {series: 'otelcol_box_backfill_remaining{receiver="moving"}', values: 900000-900x18}
      - {series: 'otelcol_box_backfill_remaining{receiver="finished"}', values: 900000 0x17}
    promql_expr_test:
      - {expr: *which, eval_time: 30m}
      - {expr: *which, eval_time: 90m, exp_samples: [{labels: '{alertname="BoxBackfillStalled", receiver="stalled"}', value: 1}]}

  - name: a feed is quiet, but not while its old events are being read
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_box_last_event_age{receiver="quiet"}', values: "22000"}
      - {series: 'otelcol_box_lag{receiver="quiet"}', values: "30"}
      - {series: 'otelcol_box_last_event_age{receiver="night"}', values: "21000"}
      - {series: 'otelcol_box_lag{receiver="night"}', values: "30"}
      - {series: 'otelcol_box_last_event_age{receiver="backfill"}', values: "900000"}
      - {series: 'otelcol_box_lag{receiver="backfill"}', values: "900000"}
    promql_expr_test:
      - {expr: *which, eval_time: 0m, exp_samples: [{labels: '{alertname="BoxFeedQuiet", receiver="quiet"}', value: 1}]}

  - name: a gap is a loss for an hour, also before the first scrape, unless it is repaired
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_box_gaps{receiver="early", repaired="false"}', values: 1x36}
      - {series: 'otelcol_box_gaps{receiver="later", repaired="false"}', values: 0x18 1x18}
      - {series: 'otelcol_box_gaps{receiver="repaired", repaired="true"}', values: 0+1x36}
    promql_expr_test:
      - {expr: *which, eval_time: 10m, exp_samples: [{labels: '{alertname="BoxEventsLost", receiver="early"}', value: 1}]}
      - {expr: *which, eval_time: 2h, exp_samples: [{labels: '{alertname="BoxEventsLost", receiver="later"}', value: 1}]}
      - {expr: *which, eval_time: 3h}

  - name: a drop shows for an hour, also before the first scrape
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_box_dropped_events{receiver="early"}', values: 500x36}
      - {series: 'otelcol_box_dropped_events{receiver="later"}', values: 0x18 1x18}
    promql_expr_test:
      - {expr: *which, eval_time: 10m, exp_samples: [{labels: '{alertname="BoxEventsDropped", receiver="early"}', value: 1}]}
      - {expr: *which, eval_time: 2h, exp_samples: [{labels: '{alertname="BoxEventsDropped", receiver="later"}', value: 1}]}
      - {expr: *which, eval_time: 3h}

  - name: events wait in storage, but those that are soon taken do not count
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_box_set_aside_events{receiver="waiting"}', values: 1x6}
      - {series: 'otelcol_box_set_aside_events{receiver="brief"}', values: 0 9 9 0 0 9 9}
    promql_expr_test:
      - {expr: *which, eval_time: 30m, exp_samples: [{labels: '{alertname="BoxEventsSetAside", receiver="waiting"}', value: 1}]}

  - name: a recovery shows for an hour, also before the first scrape
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_box_recovered_events{receiver="early"}', values: 7x36}
      - {series: 'otelcol_box_recovered_events{receiver="later"}', values: 0x18 1x18}
    promql_expr_test:
      - {expr: *which, eval_time: 10m, exp_samples: [{labels: '{alertname="BoxEventsRecovered", receiver="early"}', value: 1}]}
      - {expr: *which, eval_time: 2h, exp_samples: [{labels: '{alertname="BoxEventsRecovered", receiver="later"}', value: 1}]}
      - {expr: *which, eval_time: 3h}

  - name: what history lacks shows for an hour, also before the first scrape
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_box_unconfirmed_events{receiver="early"}', values: 7x36}
      - {series: 'otelcol_box_unconfirmed_events{receiver="later"}', values: 0x18 1x18}
    promql_expr_test:
      - {expr: *which, eval_time: 10m, exp_samples: [{labels: '{alertname="BoxEventsUnconfirmed", receiver="early"}', value: 1}]}
      - {expr: *which, eval_time: 2h, exp_samples: [{labels: '{alertname="BoxEventsUnconfirmed", receiver="later"}', value: 1}]}
      - {expr: *which, eval_time: 3h}

  - name: an audit may wait a day for an event after its hour, but no longer, and not once there is one
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_box_audit_lag{receiver="waiting"}', values: 72000+300x12}
      - {series: 'otelcol_box_last_event_age{receiver="waiting"}', values: 70000+300x12}
      - {series: 'otelcol_box_lag{receiver="waiting"}', values: 30x12}
      - {series: 'otelcol_box_audit_lag{receiver="overdue"}', values: 120000+300x12}
      - {series: 'otelcol_box_last_event_age{receiver="overdue"}', values: 130000+300x12}
      - {series: 'otelcol_box_lag{receiver="overdue"}', values: 30x12}
      - {series: 'otelcol_box_audit_lag{receiver="stalled"}', values: 72000+300x12}
      - {series: 'otelcol_box_last_event_age{receiver="stalled"}', values: 60x12}
      - {series: 'otelcol_box_lag{receiver="stalled"}', values: 30x12}
    promql_expr_test:
      - expr: count by (receiver) (ALERTS{alertstate="firing", alertname="BoxAuditBehind"})
        eval_time: 1h
        exp_samples: [{labels: '{receiver="overdue"}', value: 1}, {labels: '{receiver="stalled"}', value: 1}]

  - name: an audit that stalls is behind, but not one that runs each hour, catches up, or waits for a backfill
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_box_audit_lag{receiver="stalled"}', values: 21900+300x35}
      - {series: 'otelcol_box_lag{receiver="stalled"}', values: 30x35}
      - {series: 'otelcol_box_audit_lag{receiver="hourly"}', values: 21900+300x11 21900+300x11 21900+300x11}
      - {series: 'otelcol_box_lag{receiver="hourly"}', values: 30x35}
      - {series: 'otelcol_box_audit_lag{receiver="catching up"}', values: 900000-9000x35}
      - {series: 'otelcol_box_lag{receiver="catching up"}', values: 30x35}
      - {series: 'otelcol_box_audit_lag{receiver="backfill"}', values: 900000+300x35}
      - {series: 'otelcol_box_lag{receiver="backfill"}', values: 9000000-9000x35}
    promql_expr_test:
      - {expr: *which, eval_time: 115m}
      - {expr: *which, eval_time: 175m, exp_samples: [{labels: '{alertname="BoxAuditBehind", receiver="stalled"}', value: 1}]}

  - name: one receiver that polls each minute is within the allowance
    interval: 5m
    input_series:
      - *up
      - &polling {series: 'otelcol_box_api_requests{receiver="box/splunk"}', values: 0+5x600}
    promql_expr_test:
      - {expr: *firing, eval_time: 2d}

  - name: two such receivers are not
    interval: 5m
    input_series:
      - *up
      - *polling
      - {series: 'otelcol_box_api_requests{receiver="box/loki"}', values: 0+5x600}
    promql_expr_test:
      - {expr: *firing, eval_time: 2d, exp_samples: [{labels: '{alertname="BoxCallsOverBudget"}', value: 1}]}

  - name: a redirect or a block discards, but a rejection or a redirect that keeps the body does not
    interval: 5m
    input_series:
      - *up
      - {series: 'http_client_request_duration_count{job="otelcol-box", http_response_status_code="302"}', values: 1x24}
      - {series: 'http_client_request_duration_count{job="otelcol-box", http_response_status_code="260"}', values: 1+5x24}
      - {series: 'http_client_request_duration_count{job="otelcol-box", http_response_status_code="307"}', values: 1+5x24}
      - {series: 'http_client_request_duration_count{job="otelcol-box", http_response_status_code="400"}', values: 1+5x24}
      - {series: 'http_client_request_duration_count{job="other", http_response_status_code="302"}', values: 1+5x24}
    promql_expr_test:
      - {expr: *firing, eval_time: 10m, exp_samples: [{labels: '{alertname="BoxBackendDiscards"}', value: 2}]}
      - {expr: *firing, eval_time: 2h, exp_samples: [{labels: '{alertname="BoxBackendDiscards"}', value: 1}]}

  - name: a document fails, but a duplicate or a failed request does not count
    interval: 5m
    input_series:
      - *up
      - {series: 'otelcol_elasticsearch_docs_processed{outcome="failure_store", failure_store="used"}', values: 1x24}
      - {series: 'otelcol_elasticsearch_docs_processed{outcome="failed_client", error_type="document_parsing_exception"}', values: 1+1x24}
      - {series: 'otelcol_elasticsearch_docs_processed{outcome="failed_client", error_type="version_conflict_engine_exception"}', values: 1+1x24}
      - {series: 'otelcol_elasticsearch_docs_processed{outcome="failed_server"}', values: 1+1x24}
      - {series: 'otelcol_elasticsearch_docs_processed{outcome="success"}', values: 1+1x24}
    promql_expr_test:
      - {expr: *firing, eval_time: 10m, exp_samples: [{labels: '{alertname="BoxDocumentsNotIndexed"}', value: 2}]}
      - {expr: *firing, eval_time: 2h, exp_samples: [{labels: '{alertname="BoxDocumentsNotIndexed"}', value: 1}]}

  - name: three receivers that poll every three minutes are within the allowance, also when one is rolled out
    interval: 15m
    input_series:
      - {series: 'up{job="otelcol-box"}', values: 1x200}
      - {series: 'otelcol_box_api_requests{receiver="box/emea"}', values: 0+5x200}
      - {series: 'otelcol_box_api_requests{receiver="box/apac"}', values: 0+5x200}
      - {series: 'otelcol_box_api_requests{receiver="box", pod="old"}', values: 0+5x140 stale}
      - {series: 'otelcol_box_api_requests{receiver="box", pod="new"}', values: _x141 0+5x59}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="BoxCallsOverBudget"})', eval_time: 2d}
