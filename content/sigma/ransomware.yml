title: Ransomware Activity in Box
id: 7d8c65a6-226b-4f3f-aa58-72ab49515c54
status: experimental
description: >-
  Shield saw many of a user's files change in the way that ransomware changes them.
tags:
  - attack.impact
  - attack.t1486
logsource:
  product: box
detection:
  selection:
    box.event.type: SHIELD_ALERT
    security_rule.category: Ransomware Activity
  condition: selection
falsepositives:
  - A tool that encrypts or renames a synced folder
level: critical
