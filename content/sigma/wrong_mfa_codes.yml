title: Wrong Box MFA Code
id: dc4fbdce-2eff-4f47-946f-b96bb6678f01
name: wrong_mfa_code
status: experimental
logsource:
  product: box
detection:
  selection:
    box.event.type: MULTI_FACTOR_AUTH_INVALID_CODE
    user.email|exists: true
  condition: selection
level: informational
---
title: Repeated Wrong Box MFA Codes
id: ccf62d95-bb96-4b63-9802-545f244dd6c6
status: experimental
description: >-
  One account had 5 wrong second-factor codes within an hour. Whoever typed them knows the password.
tags:
  - attack.credential-access
  - attack.t1110
correlation:
  type: value_count
  rules:
    - wrong_mfa_code
  group-by:
    - user.email
  timespan: 1h
  condition:
    field: log.record.uid
    gte: 5
falsepositives:
  - An authenticator whose clock is wrong
level: medium
