title: Outsider Made Editor in Box
id: 9a735d1c-eb56-4d13-9647-0f5dbc32a0d0
status: experimental
description: >-
  Someone outside the company was invited as editor or above, or raised to that. It needs internal_domains in the
  receiver's config.
tags:
  - attack.exfiltration
  - attack.t1537
logsource:
  product: box
detection:
  selection:
    box.event.type:
      - COLLABORATION_INVITE
      - COLLABORATION_ROLE_CHANGE
    box.target.user.external: true
    box.collaboration.role:
      - editor
      - co-owner
      - owner
  condition: selection
falsepositives:
  - Work with a partner or a contractor
  - A domain of the company that internal_domains lacks
level: medium
