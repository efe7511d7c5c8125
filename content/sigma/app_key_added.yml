title: Key Added to a Box App
id: 71b6008e-e33f-4623-8059-814061e209b1
status: experimental
description: >-
  A public key was added to an app. Whoever holds the private key has the app's access, whatever passwords are
  changed.
tags:
  - attack.persistence
  - attack.t1098.001
logsource:
  product: box
detection:
  selection:
    box.event.type: APPLICATION_PUBLIC_KEY_ADDED
  condition: selection
falsepositives:
  - A new app, or a key being rotated
level: medium
