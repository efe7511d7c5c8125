title: Box Deletion by a Signed-in User
id: c32cc425-99e4-4108-a40d-e3b85bbda29b
name: deletion_by_user
status: experimental
logsource:
  product: box
detection:
  selection:
    box.event.type: DELETE
    user.email|exists: true
  condition: selection
level: informational
---
title: Mass Deletion in Box
id: 3c281201-1227-4e34-a2be-991d58e30811
status: experimental
description: >-
  One user deleted 100 different items within an hour.
tags:
  - attack.impact
  - attack.t1485
correlation:
  type: value_count
  rules:
    - deletion_by_user
  group-by:
    - user.email
  timespan: 1h
  condition:
    field: box.item.id
    gte: 100
falsepositives:
  - A clean-up or a migration
level: medium
