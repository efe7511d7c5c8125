title: Failed Box Login of a Known Account
id: b367baab-6094-40be-99a7-3ff4f98c9d9a
name: failed_login_of_account
status: experimental
logsource:
  product: box
detection:
  selection:
    box.event.type: FAILED_LOGIN
    user.email|exists: true
  condition: selection
level: informational
---
title: Box Password Guessing
id: ebe97314-08b9-48ed-ad00-358bf0b299fe
status: experimental
description: >-
  One account had 20 failed logins within an hour.
tags:
  - attack.credential-access
  - attack.t1110.001
correlation:
  type: value_count
  rules:
    - failed_login_of_account
  group-by:
    - user.email
  timespan: 1h
  condition:
    field: log.record.uid
    gte: 20
falsepositives:
  - A client that keeps trying an old password
level: medium
