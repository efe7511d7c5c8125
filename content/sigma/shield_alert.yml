title: Box Shield Alert
id: 0e35c854-1f9e-48d4-957d-d282752f8121
status: experimental
description: >-
  Shield raised an alert other than for malware or ransomware, such as for a suspicious location or session or an
  unusual download.
tags:
  - attack.initial-access
  - attack.t1078.004
logsource:
  product: box
detection:
  alert:
    box.event.type: SHIELD_ALERT
  has_own_rule:
    security_rule.category:
      - Malicious Content
      - Ransomware Activity
  # In ES|QL, "not in" is never true of a field that is absent.
  no_category:
    security_rule.category: null
  condition: alert and (no_category or not has_own_rule)
falsepositives:
  - Travel, or a VPN
  - A user who syncs a new computer
level: medium
