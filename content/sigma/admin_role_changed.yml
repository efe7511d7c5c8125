title: Box Admin Role Changed
id: 1d599685-40cd-4c4d-851a-4ff6dc0958c6
status: experimental
description: >-
  An account gained or lost admin rights.
tags:
  - attack.persistence
  - attack.privilege-escalation
  - attack.t1098.003
logsource:
  product: box
detection:
  selection:
    box.event.type: CHANGE_ADMIN_ROLE
  condition: selection
falsepositives:
  - A planned change of duties
level: medium
