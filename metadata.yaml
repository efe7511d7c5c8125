type: box
display_name: Box Receiver
description: |
  An OpenTelemetry Collector receiver that reads the audit events of a Box enterprise from Box's Events API, and turns each into a
  log record for Splunk, Elastic, Loki or any other backend.
github_project: boxreceiver/boxreceiver

status:
  class: receiver
  stability:
    alpha: [logs]
  distributions: []
  disable_codecov_badge: true

# There is no `config` section, since mdatagen would generate a Config struct from it. Config is written by hand, to accept the
# forms of input that docs/configuration.md lists.

attributes:
  operation:
    description: The kind of call to Box.
    type: string
    enum: [token, events, options, long_poll]
  receiver:
    description: The id of the receiver, such as `box/emea`.
    type: string
  repaired:
    description: Whether the range is read another way, so that nothing is lost.
    type: bool
  status:
    description: The HTTP status of the reply, or `no_reply`.
    type: string

telemetry:
  metrics:
    box_active:
      enabled: true
      stability: alpha
      description: 1 for a receiver that reads, and 0 for a standby.
      unit: "{receiver}"
      attributes: [receiver]
      gauge:
        value_type: int
    box_api_requests:
      enabled: true
      stability: alpha
      description: Calls made to Box, which meters them by the month.
      unit: "{request}"
      attributes: [receiver, operation, status]
      sum:
        value_type: int
        monotonic: true
    box_audit_lag:
      enabled: true
      stability: alpha
      description: Time since the end of the last audited hour. It is absent without `audit_after`.
      unit: s
      attributes: [receiver]
      gauge:
        value_type: int
        async: true
    box_backfill_remaining:
      enabled: true
      stability: alpha
      description: Span of history that `backfill` and `reread` have still to read, or wait for while Box's history is stalled. It is absent without them.
      unit: s
      attributes: [receiver]
      gauge:
        value_type: int
        async: true
    box_dropped_events:
      enabled: true
      stability: alpha
      description: Events that were dropped as `on_permanent_error` allows.
      unit: "{event}"
      attributes: [receiver]
      sum:
        value_type: int
        monotonic: true
    box_duplicate_events:
      enabled: true
      stability: alpha
      description: Duplicate events that were removed.
      unit: "{event}"
      attributes: [receiver]
      sum:
        value_type: int
        monotonic: true
    box_excluded_events:
      enabled: true
      stability: alpha
      description: Events of the live stream that `exclude_event_types` left out, each counted once.
      unit: "{event}"
      attributes: [receiver]
      sum:
        value_type: int
        monotonic: true
    box_gaps:
      enabled: true
      stability: alpha
      description: Time ranges that the stored position no longer led to, or whose keys storage had lost.
      unit: "{gap}"
      attributes: [receiver, repaired]
      sum:
        value_type: int
        monotonic: true
    box_lag:
      enabled: true
      stability: alpha
      description: Age of the time up to which everything of the live stream has been delivered. It keeps growing during a stall.
      unit: s
      attributes: [receiver]
      gauge:
        value_type: int
        async: true
    box_last_event_age:
      enabled: true
      stability: alpha
      description: Age of the newest event read, or the time since start if there has been none.
      unit: s
      attributes: [receiver]
      gauge:
        value_type: int
        async: true
    box_recovered_events:
      enabled: true
      stability: alpha
      description: Events that the live stream missed, and that the audit found in history and delivered.
      unit: "{event}"
      attributes: [receiver]
      sum:
        value_type: int
        monotonic: true
    box_set_aside_events:
      enabled: true
      stability: alpha
      description: Events that the pipeline rejected, and that wait in storage to be redelivered.
      unit: "{event}"
      attributes: [receiver]
      gauge:
        value_type: int
        async: true
    box_unconfirmed_events:
      enabled: true
      stability: alpha
      description: Events that were delivered, and that were missing from Box's history when the audit read their hour.
      unit: "{event}"
      attributes: [receiver]
      sum:
        value_type: int
        monotonic: true

tests:
  config:
    # The lifecycle test starts the receiver, which must never reach Box.
    endpoint: http://127.0.0.1:1
    credentials:
      access_token: test
