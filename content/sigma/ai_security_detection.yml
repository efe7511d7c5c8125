title: Box AI Security Detection
id: cfda3ab8-41fc-4ecb-9192-f838c115f2bf
status: experimental
description: >-
  Box AI found a risk, such as a prompt injection, in what one of its agents was given. box.ai.action says whether it
  went on.
tags:
  - attack.initial-access
  - attack.t1659
logsource:
  product: box
detection:
  selection:
    box.event.type: AI_SECURITY_DETECTION
  condition: selection
falsepositives:
  - A prompt or a document that only discusses such attacks
  - A test by the security team
level: medium
