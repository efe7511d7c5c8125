# `make check-alerts` runs these. They have two replicas, a and b, of which only the leader has the gauges.
# A takeover falls between two scrapes, so that for a minute neither has them.
rule_files: [../../../content/prometheus/alerts.yaml]
evaluation_interval: 1m

tests:
  - name: a leader that polls every three minutes, a standby and a takeover raise nothing
    interval: 1m
    input_series:
      - &up {series: 'up{job="otelcol-box", instance="b", pod="b"}', values: 1x120}
      - {series: 'up{job="otelcol-box", instance="a", pod="a"}', values: 1x8 0 stale}
      - {series: 'otelcol_box_active{receiver="box", instance="a", pod="a"}', values: 1x8 stale}
      - {series: 'otelcol_box_active{receiver="box", instance="b", pod="b"}', values: 0x9 1x110}
      - {series: 'otelcol_box_lag{receiver="box", instance="a", pod="a"}', values: 59+60x2 59+60x2 59+60x2 stale}
      - {series: 'otelcol_box_lag{receiver="box", instance="b", pod="b"}', values: _x10 299 59+60x2 59+60x2 59+60x2 59+60x2 59+60x2 59+60x2 59+60x2 59+60x2 59+60x2 59+60x2}
      - {series: 'otelcol_box_audit_lag{receiver="box", instance="a", pod="a"}', values: 23000+60x8 stale}
      - {series: 'otelcol_box_audit_lag{receiver="box", instance="b", pod="b"}', values: _x10 23600+60x30}
      - {series: 'otelcol_box_backfill_remaining{receiver="box", instance="a", pod="a"}', values: 900000-900x8 stale}
      - {series: 'otelcol_box_backfill_remaining{receiver="box", instance="b", pod="b"}', values: _x10 892000-900x30}
    promql_expr_test:
      - expr: count(count_over_time(ALERTS{alertstate="firing"}[40m]))
        eval_time: 40m

  - name: no replica reads, though another tenant's does and a short gap does not count
    interval: 1m
    input_series:
      - *up
      - {series: 'otelcol_box_active{receiver="box/emea", instance="a", pod="a"}', values: 1x4 0x30}
      - {series: 'otelcol_box_active{receiver="box/emea", instance="b", pod="b"}', values: 0x35}
      - {series: 'otelcol_box_active{receiver="box/apac", instance="a", pod="a"}', values: 1x14 0x20}
      - {series: 'otelcol_box_active{receiver="box/apac", instance="b", pod="b"}', values: 0x21 1x13}
      - {series: 'otelcol_box_active{receiver="box/on_a_disk", instance="c"}', values: 1x35}
    promql_expr_test:
      - {expr: &which 'count by (alertname, receiver) (ALERTS{alertstate="firing"})', eval_time: 14m}
      - {expr: *which, eval_time: 21m, exp_samples: [{labels: '{alertname="BoxNoReader", receiver="box/emea"}', value: 1}]}

  - name: each alert on a gauge fires without a break through a takeover
    interval: 1m
    input_series:
      - *up
      - {series: 'otelcol_box_lag{receiver="stalled", instance="a", pod="a"}', values: 2000+60x39 stale}
      - {series: 'otelcol_box_lag{receiver="stalled", instance="b", pod="b"}', values: _x41 4460+60x40}
      - {series: 'otelcol_box_lag{receiver="box", instance="a", pod="a"}', values: 90x39 stale}
      - {series: 'otelcol_box_lag{receiver="box", instance="b", pod="b"}', values: _x41 90x40}
      - {series: 'otelcol_box_last_event_age{receiver="box", instance="a", pod="a"}', values: 22000+60x39 stale}
      - {series: 'otelcol_box_last_event_age{receiver="box", instance="b", pod="b"}', values: _x41 24460+60x40}
      - {series: 'otelcol_box_audit_lag{receiver="box", instance="a", pod="a"}', values: 40000+60x39 stale}
      - {series: 'otelcol_box_audit_lag{receiver="box", instance="b", pod="b"}', values: _x41 42460+60x40}
      - {series: 'otelcol_box_backfill_remaining{receiver="box", instance="a", pod="a"}', values: 800000x39 stale}
      - {series: 'otelcol_box_backfill_remaining{receiver="box", instance="b", pod="b"}', values: _x41 800000x40}
      - {series: 'otelcol_box_set_aside_events{receiver="box", instance="a", pod="a"}', values: 3x39 stale}
      - {series: 'otelcol_box_set_aside_events{receiver="box", instance="b", pod="b"}', values: _x41 3x40}
    promql_expr_test:
      # The range ends between two evaluations, since Prometheus 2 and 3 differ on whether it includes its start.
      - expr: max by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30m]))
        eval_time: 65m30s
        exp_samples:
          - {labels: '{alertname="BoxTrailBehind"}', value: 30}
          - {labels: '{alertname="BoxFeedQuiet"}', value: 30}
          - {labels: '{alertname="BoxAuditBehind"}', value: 30}
          - {labels: '{alertname="BoxBackfillStalled"}', value: 30}
          - {labels: '{alertname="BoxEventsSetAside"}', value: 30}

  - name: a stall fires though the lease changes hands every ten minutes
    interval: 1m
    input_series:
      - *up
      - {series: 'otelcol_box_lag{receiver="box", instance="a", pod="a"}', values: 2000+60x8 stale _x10 3200+60x8 stale}
      - {series: 'otelcol_box_lag{receiver="box", instance="b", pod="b"}', values: _x10 2600+60x8 stale}
    promql_expr_test:
      - {expr: *which, eval_time: 25m, exp_samples: [{labels: '{alertname="BoxTrailBehind", receiver="box"}', value: 1}]}

  - name: an alert ends after a takeover that fixes its cause
    interval: 1m
    input_series:
      - *up
      - {series: 'otelcol_box_lag{receiver="box", instance="a", pod="a"}', values: 2000+60x19 stale}
      - {series: 'otelcol_box_lag{receiver="box", instance="b", pod="b"}', values: _x21 90x20}
      - {series: 'otelcol_box_set_aside_events{receiver="box", instance="a", pod="a"}', values: 3x19 stale}
      - {series: 'otelcol_box_set_aside_events{receiver="box", instance="b", pod="b"}', values: _x21 0x20}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 19m, exp_samples: [{labels: '{}', value: 2}]}
      - {expr: *which, eval_time: 25m}

  - name: a loss that a new leader finds fires, and an old one that a standby still counts does not
    interval: 1m
    input_series:
      - *up
      - {series: 'otelcol_box_gaps{receiver="box", repaired="false", instance="a", pod="a"}', values: 1x120}
      - {series: 'otelcol_box_gaps{receiver="box", repaired="false", instance="b", pod="b"}', values: _x90 1x30}
    promql_expr_test:
      - {expr: *which, eval_time: 80m}
      - {expr: *which, eval_time: 100m, exp_samples: [{labels: '{alertname="BoxEventsLost", receiver="box"}', value: 1}]}
