resourceLogs:
  - resource:
      attributes:
        - key: service.name
          value:
            stringValue: box
        - key: box.stream.type
          value:
            stringValue: admin_logs_streaming
        - key: box.enterprise.id
          value:
            stringValue: "81000123"
    scopeLogs:
      - logRecords:
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: suspicious-locations
              - key: box.event.type
                value:
                  stringValue: SHIELD_ALERT
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 203.0.113.5
              - key: geo.country.iso_code
                value:
                  stringValue: "NO"
              - key: geo.locality.name
                value:
                  stringValue: Bergen
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6399"
              - key: box.item.name
                value:
                  stringValue: other.pdf
              - key: file.name
                value:
                  stringValue: other.pdf
              - key: file.extension
                value:
                  stringValue: pdf
              - key: file.directory
                value:
                  stringValue: Budgets
              - key: box.app.name
                value:
                  stringValue: Box Web
              - key: security_rule.uuid
                value:
                  stringValue: "811"
              - key: security_rule.name
                value:
                  stringValue: Suspicious Locations rule
              - key: security_rule.category
                value:
                  stringValue: Suspicious Locations
              - key: box.shield.alert_id
                value:
                  stringValue: "90071992547409931"
              - key: box.shield.priority
                value:
                  stringValue: medium
              - key: box.shield.risk_score
                value:
                  intValue: "64"
              - key: box.shield.user_restricted
                value:
                  boolValue: true
            body:
              stringValue: ""
            eventName: box.shield_alert
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: suspicious-sessions
              - key: box.event.type
                value:
                  stringValue: SHIELD_ALERT
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 203.0.113.6
              - key: geo.country.iso_code
                value:
                  stringValue: "NO"
              - key: geo.locality.name
                value:
                  stringValue: Bergen
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6399"
              - key: box.item.name
                value:
                  stringValue: other.pdf
              - key: file.name
                value:
                  stringValue: other.pdf
              - key: file.extension
                value:
                  stringValue: pdf
              - key: file.directory
                value:
                  stringValue: Budgets
              - key: box.app.name
                value:
                  stringValue: Box Web
              - key: security_rule.uuid
                value:
                  stringValue: "811"
              - key: security_rule.name
                value:
                  stringValue: Suspicious Sessions rule
              - key: security_rule.category
                value:
                  stringValue: Suspicious Sessions
              - key: box.shield.alert_id
                value:
                  stringValue: "90071992547409931"
              - key: box.shield.priority
                value:
                  stringValue: medium
              - key: box.shield.description
                value:
                  stringValue: Travel too fast
              - key: box.shield.risk_score
                value:
                  intValue: "64"
            body:
              stringValue: ""
            eventName: box.shield_alert
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: anomalous-download
              - key: box.event.type
                value:
                  stringValue: SHIELD_ALERT
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 203.0.113.7
              - key: security_rule.uuid
                value:
                  stringValue: "811"
              - key: security_rule.name
                value:
                  stringValue: Anomalous Download rule
              - key: security_rule.category
                value:
                  stringValue: Anomalous Download
              - key: box.shield.alert_id
                value:
                  stringValue: "90071992547409931"
              - key: box.shield.priority
                value:
                  stringValue: medium
              - key: box.shield.risk_score
                value:
                  intValue: "64"
            body:
              stringValue: ""
            eventName: box.shield_alert
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: malicious-content
              - key: box.event.type
                value:
                  stringValue: SHIELD_ALERT
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 203.0.113.8
              - key: geo.country.iso_code
                value:
                  stringValue: "NO"
              - key: geo.locality.name
                value:
                  stringValue: Bergen
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6666"
              - key: box.item.name
                value:
                  stringValue: invoice.exe
              - key: file.name
                value:
                  stringValue: invoice.exe
              - key: file.extension
                value:
                  stringValue: exe
              - key: box.file.sha1
                value:
                  stringValue: 0a1b2c3d4e5f60718293a4b5c6d7e8f901234567
              - key: box.app.name
                value:
                  stringValue: Box Web
              - key: security_rule.uuid
                value:
                  stringValue: "811"
              - key: security_rule.name
                value:
                  stringValue: Malicious Content rule
              - key: security_rule.category
                value:
                  stringValue: Malicious Content
              - key: box.shield.alert_id
                value:
                  stringValue: "90071992547409931"
              - key: box.shield.priority
                value:
                  stringValue: medium
              - key: box.malware.name
                value:
                  stringValue: Test.Sample
              - key: box.shield.risk_score
                value:
                  intValue: "64"
            body:
              stringValue: ""
            eventName: box.shield_alert
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 17
            severityText: ERROR
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: ransomware
              - key: box.event.type
                value:
                  stringValue: SHIELD_ALERT
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 2001:db8::9
              - key: geo.country.iso_code
                value:
                  stringValue: "NO"
              - key: geo.locality.name
                value:
                  stringValue: Bergen
              - key: security_rule.uuid
                value:
                  stringValue: "812"
              - key: security_rule.name
                value:
                  stringValue: Ransomware Activity rule
              - key: security_rule.category
                value:
                  stringValue: Ransomware Activity
              - key: box.shield.alert_id
                value:
                  stringValue: "90071992547409931"
              - key: box.shield.priority
                value:
                  stringValue: medium
              - key: box.shield.risk_score
                value:
                  intValue: "100"
            body:
              stringValue: ""
            eventName: box.shield_alert
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 17
            severityText: ERROR
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: severity-for-priority
              - key: box.event.type
                value:
                  stringValue: SHIELD_ALERT
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 203.0.113.5
              - key: geo.country.iso_code
                value:
                  stringValue: "NO"
              - key: geo.locality.name
                value:
                  stringValue: Bergen
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6399"
              - key: box.item.name
                value:
                  stringValue: other.pdf
              - key: file.name
                value:
                  stringValue: other.pdf
              - key: file.extension
                value:
                  stringValue: pdf
              - key: file.directory
                value:
                  stringValue: Budgets
              - key: box.app.name
                value:
                  stringValue: Box Web
              - key: security_rule.uuid
                value:
                  stringValue: "811"
              - key: security_rule.name
                value:
                  stringValue: Suspicious Locations rule
              - key: security_rule.category
                value:
                  stringValue: Suspicious Locations
              - key: box.shield.alert_id
                value:
                  stringValue: a-17
              - key: box.shield.priority
                value:
                  stringValue: critical
              - key: box.shield.risk_score
                value:
                  intValue: "64"
            body:
              stringValue: ""
            eventName: box.shield_alert
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 17
            severityText: ERROR
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: no-real-address
              - key: box.event.type
                value:
                  stringValue: SHIELD_ALERT
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: security_rule.uuid
                value:
                  stringValue: "811"
              - key: security_rule.name
                value:
                  stringValue: Anomalous Download rule
              - key: security_rule.category
                value:
                  stringValue: Anomalous Download
              - key: box.shield.alert_id
                value:
                  stringValue: "90071992547409931"
              - key: box.shield.priority
                value:
                  stringValue: high
              - key: box.shield.risk_score
                value:
                  intValue: "64"
            body:
              stringValue: ""
            eventName: box.shield_alert
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 17
            severityText: ERROR
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: download-blocked
              - key: box.event.type
                value:
                  stringValue: SHIELD_DOWNLOAD_BLOCKED
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: blocked
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 192.0.2.10
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6300"
              - key: box.item.name
                value:
                  stringValue: plan.v2.xlsx
              - key: box.item.parent.id
                value:
                  stringValue: "5200"
              - key: box.item.parent.name
                value:
                  stringValue: Budgets
              - key: box.item.owner.id
                value:
                  stringValue: "3102"
              - key: box.item.owner.email
                value:
                  stringValue: owner@example.com
              - key: box.item.classification
                value:
                  stringValue: Confidential
              - key: file.name
                value:
                  stringValue: plan.v2.xlsx
              - key: file.extension
                value:
                  stringValue: xlsx
              - key: box.app.id
                value:
                  stringValue: "4411"
              - key: box.app.name
                value:
                  stringValue: Box Drive
            body:
              stringValue: ""
            eventName: box.shield_download_blocked
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: download-only-monitored
              - key: box.event.type
                value:
                  stringValue: SHIELD_DOWNLOAD_BLOCKED
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: monitored
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 192.0.2.10
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6300"
              - key: box.item.name
                value:
                  stringValue: plan.v2.xlsx
              - key: file.name
                value:
                  stringValue: plan.v2.xlsx
              - key: file.extension
                value:
                  stringValue: xlsx
              - key: box.app.name
                value:
                  stringValue: Box Web
              - key: file.size
                value:
                  intValue: "10"
            body:
              stringValue: ""
            eventName: box.shield_download_blocked
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: invite-only-monitored
              - key: box.event.type
                value:
                  stringValue: SHIELD_EXTERNAL_COLLAB_INVITE_BLOCKED
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: monitored
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 192.0.2.10
              - key: box.item.type
                value:
                  stringValue: folder
              - key: box.item.id
                value:
                  stringValue: "5200"
              - key: box.item.name
                value:
                  stringValue: Budgets
              - key: box.item.parent.id
                value:
                  stringValue: "5200"
              - key: box.item.parent.name
                value:
                  stringValue: Budgets
              - key: box.item.owner.id
                value:
                  stringValue: "3102"
              - key: box.item.owner.email
                value:
                  stringValue: owner@example.com
              - key: box.target.user.id
                value:
                  stringValue: "3900"
              - key: box.target.user.email
                value:
                  stringValue: guest@example.org
              - key: box.target.user.full_name
                value:
                  stringValue: Guest Account
            body:
              stringValue: ""
            eventName: box.shield_external_collab_invite_blocked
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: justification
              - key: box.event.type
                value:
                  stringValue: SHIELD_JUSTIFICATION_APPROVAL
              - key: box.event.category
                value:
                  stringValue: governance
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3100"
              - key: user.email
                value:
                  stringValue: admin@example.com
              - key: user.full_name
                value:
                  stringValue: Admin Account
              - key: client.address
                value:
                  stringValue: 192.0.2.10
              - key: box.item.type
                value:
                  stringValue: folder
              - key: box.item.id
                value:
                  stringValue: "5200"
              - key: box.item.name
                value:
                  stringValue: Budgets
            body:
              stringValue: ""
            eventName: box.shield_justification_approval
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: barrier-blocks-a-link
              - key: box.event.type
                value:
                  stringValue: SHIELD_INFORMATION_BARRIER_SHARED_ITEM_ACCESS_BLOCKED
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: blocked
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 192.0.2.10
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6300"
              - key: box.item.name
                value:
                  stringValue: plan.v2.xlsx
              - key: box.item.parent.id
                value:
                  stringValue: "5200"
              - key: box.item.parent.name
                value:
                  stringValue: Budgets
              - key: box.item.owner.id
                value:
                  stringValue: "3102"
              - key: box.item.owner.email
                value:
                  stringValue: owner@example.com
              - key: file.name
                value:
                  stringValue: plan.v2.xlsx
              - key: file.extension
                value:
                  stringValue: xlsx
              - key: box.shared_link.access
                value:
                  stringValue: open
            body:
              stringValue: ""
            eventName: box.shield_information_barrier_shared_item_access_blocked
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: barrier-blocks-a-move
              - key: box.event.type
                value:
                  stringValue: SHIELD_INFORMATION_BARRIER_ITEM_MOVE_BLOCKED
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: blocked
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: client.address
                value:
                  stringValue: 192.0.2.10
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6300"
              - key: box.item.name
                value:
                  stringValue: plan.v2.xlsx
              - key: box.item.parent.id
                value:
                  stringValue: "5200"
              - key: box.item.parent.name
                value:
                  stringValue: Budgets
              - key: box.item.owner.id
                value:
                  stringValue: "3102"
              - key: box.item.owner.email
                value:
                  stringValue: owner@example.com
              - key: file.name
                value:
                  stringValue: plan.v2.xlsx
              - key: file.extension
                value:
                  stringValue: xlsx
            body:
              stringValue: ""
            eventName: box.shield_information_barrier_item_move_blocked
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: file-marked-malicious
              - key: box.event.type
                value:
                  stringValue: FILE_MARKED_MALICIOUS
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "2"
              - key: client.address
                value:
                  stringValue: 192.0.2.10
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6300"
              - key: box.item.name
                value:
                  stringValue: invoice.exe
              - key: box.item.parent.id
                value:
                  stringValue: "5200"
              - key: box.item.parent.name
                value:
                  stringValue: Budgets
              - key: box.item.owner.id
                value:
                  stringValue: "3102"
              - key: box.item.owner.email
                value:
                  stringValue: owner@example.com
              - key: file.name
                value:
                  stringValue: invoice.exe
              - key: file.extension
                value:
                  stringValue: exe
              - key: box.user.anonymous
                value:
                  boolValue: true
            body:
              stringValue: ""
            eventName: box.file_marked_malicious
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 17
            severityText: ERROR
            timeUnixNano: "1772468130000000000"
        scope:
          name: github.com/boxreceiver/boxreceiver
