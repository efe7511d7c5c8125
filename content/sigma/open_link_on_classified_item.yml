title: Open Box Link on a Classified Item
id: 0e11852b-54e1-4316-850b-9dc6a61e67b7
status: experimental
description: >-
  An item with a classification label other than Public got a link that anyone can open.
tags:
  - attack.exfiltration
  - attack.t1567
logsource:
  product: box
detection:
  selection:
    box.event.type:
      - SHARE
      - ITEM_SHARED_UPDATE
    box.shared_link.access: open
    box.item.classification|exists: true
  public:
    box.item.classification: Public
  condition: selection and not public
falsepositives:
  - Another label that means public
level: high
