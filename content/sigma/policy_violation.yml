title: Box Content Policy Violated
id: 68388cd9-31d6-4fef-8cca-8df0eec07f1d
status: experimental
description: >-
  An upload, a share or the volume of downloads broke one of the enterprise's content policies.
tags:
  - attack.exfiltration
  - attack.t1567
logsource:
  product: box
detection:
  selection:
    box.event.type:
      - CONTENT_WORKFLOW_UPLOAD_POLICY_VIOLATION
      - CONTENT_WORKFLOW_SHARING_POLICY_VIOLATION
      - CONTENT_WORKFLOW_ABNORMAL_DOWNLOAD_ACTIVITY
  condition: selection
falsepositives:
  - A policy whose pattern also matches harmless text
level: low
