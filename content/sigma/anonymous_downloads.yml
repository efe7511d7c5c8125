title: Anonymous Box Download
id: 9cd6304f-bab9-4970-92d0-8288da10137c
name: anonymous_download
status: experimental
logsource:
  product: box
detection:
  selection:
    box.event.type:
      - DOWNLOAD
      - FILE_WATERMARKED_DOWNLOAD
    box.user.anonymous: true
    box.item.id|exists: true
  condition: selection
level: informational
---
title: Many Anonymous Downloads of a Box File
id: 51fd42bb-0505-4d4a-9852-d554bd87ee78
status: experimental
description: >-
  One file was downloaded 50 times within an hour by people who were not signed in.
tags:
  - attack.exfiltration
  - attack.t1567
correlation:
  type: value_count
  rules:
    - anonymous_download
  group-by:
    - box.item.id
  timespan: 1h
  condition:
    field: log.record.uid
    gte: 50
falsepositives:
  - A brochure or an installer that is meant for the public
level: medium
