title: Box Device Check Failed
id: ea37b01d-9659-4914-b33c-b2d3c2c4b471
status: experimental
description: >-
  Device Trust refused a device. A policy that only watches has the outcome monitored, and is left out.
tags:
  - attack.initial-access
  - attack.t1078.004
logsource:
  product: box
detection:
  selection:
    box.event.type: DEVICE_TRUST_CHECK_FAILED
    box.event.outcome: failure
  condition: selection
falsepositives:
  - A new or personal device
  - A device that missed an update
level: low
