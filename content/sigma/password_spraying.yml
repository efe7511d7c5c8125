title: Failed Box Login From a Known Address
id: 7481401d-d4a7-4b07-8e22-0fd5371535a8
name: failed_login_from_address
status: experimental
logsource:
  product: box
detection:
  selection:
    box.event.type: FAILED_LOGIN
    user.email|exists: true
    client.address|exists: true
  condition: selection
level: informational
---
title: Box Password Spraying
id: 25eaecad-ffd3-4392-90db-f02966aaf0ab
status: experimental
description: >-
  Logins to 10 accounts failed from one address within an hour.
tags:
  - attack.credential-access
  - attack.t1110.003
correlation:
  type: value_count
  rules:
    - failed_login_from_address
  group-by:
    - client.address
  timespan: 1h
  condition:
    field: user.email
    gte: 10
falsepositives:
  - A large office or a VPN behind one address
level: high
