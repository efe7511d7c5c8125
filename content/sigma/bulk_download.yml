title: Box Download by a Signed-in User
id: 33ef597f-feb3-4670-b0b1-fc99720a0e82
name: download_by_user
status: experimental
logsource:
  product: box
detection:
  selection:
    box.event.type:
      - DOWNLOAD
      - FILE_WATERMARKED_DOWNLOAD
    user.email|exists: true
  condition: selection
level: informational
---
title: Bulk Download From Box
id: eed4454e-b444-4378-9a24-c18e588a48d6
status: experimental
description: >-
  One user downloaded 100 different files within an hour.
tags:
  - attack.collection
  - attack.t1530
correlation:
  type: value_count
  rules:
    - download_by_user
  group-by:
    - user.email
  timespan: 1h
  condition:
    field: box.item.id
    gte: 100
falsepositives:
  - A large folder taken offline
  - A backup or e-discovery app
level: medium
