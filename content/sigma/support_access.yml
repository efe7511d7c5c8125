title: Box Support Let Into an Account
id: 27117a03-8a5e-4e35-b997-6ff372cb9503
status: experimental
description: >-
  A user allowed Box Support to enter their account.
tags:
  - attack.initial-access
  - attack.t1199
logsource:
  product: box
detection:
  selection:
    box.event.type: ACCESS_GRANTED
  condition: selection
falsepositives:
  - An open support case
level: low
