title: Private Key File in Box
id: 2f8b23be-e98c-443a-a53d-58cd57a4bf50
status: experimental
description: >-
  A file that is named like a private key or a key store was uploaded, downloaded or shared.
tags:
  - attack.credential-access
  - attack.t1552.004
logsource:
  product: box
detection:
  action:
    box.event.type:
      - UPLOAD
      - DOWNLOAD
      - SHARE
  name:
    file.name:
      - id_rsa
      - id_dsa
      - id_ecdsa
      - id_ed25519
      - private.key
      - server.key
  # Only Splunk ignores case. The extension "key" is left out, because Keynote uses it.
  extension:
    file.extension: [pem, PEM, ppk, PPK, p12, P12, pfx, PFX, jks, JKS]
  condition: action and (name or extension)
falsepositives:
  - A .pem file that holds only a certificate
level: medium
