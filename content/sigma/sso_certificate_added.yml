title: Box SSO Certificate Added
id: 9374364e-e55c-4027-8918-6fbecf8c425f
status: experimental
description: >-
  A certificate was added to the single sign-on connection. Whoever holds its key can sign in as any user.
tags:
  - attack.privilege-escalation
  - attack.t1484.002
logsource:
  product: box
detection:
  selection:
    box.event.type: SELF_SERVICE_SSO_CONNECTION_CERT_ADD
  condition: selection
falsepositives:
  - The identity provider's certificate being renewed
level: high
