title: App Account Made Editor in Box
id: 8c38ec2f-e9f7-4b91-928a-8d14d1908c8e
status: experimental
description: >-
  An app's account was invited as editor or above, or raised to that. The apps of all enterprises share one mail domain,
  so the event does not show whether the app is one of the company's own.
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
    box.target.user.app_account: true
    box.collaboration.role:
      - editor
      - co-owner
      - owner
  condition: selection
falsepositives:
  - One of the company's own apps being given a folder
level: medium
