title: Box MFA Turned Off
id: 0699785b-792e-4e9e-8aa2-27aa73a5cb5a
status: experimental
description: >-
  Multi-factor authentication was turned off for an account. Box's specification spells the type one way, and its
  tenants another.
tags:
  - attack.persistence
  - attack.credential-access
  - attack.t1556.006
logsource:
  product: box
detection:
  selection:
    box.event.type:
      - DISABLE_MULTI_FACTOR_AUTH
      - MULTI_FACTOR_AUTH_DISABLE
  condition: selection
falsepositives:
  - A user who replaces a phone
  - A move to single sign-on
level: medium
