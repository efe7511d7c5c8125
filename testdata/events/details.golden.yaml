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
                  stringValue: malware-inside-the-summary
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
              - key: file.directory
                value:
                  stringValue: Budgets/Inbox
              - key: box.file.sha1
                value:
                  stringValue: 0a1b2c3d4e5f60718293a4b5c6d7e8f901234567
              - key: box.app.name
                value:
                  stringValue: Box Drive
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
                  stringValue: "4417"
              - key: box.shield.priority
                value:
                  stringValue: medium
              - key: box.shield.description
                value:
                  stringValue: Spreads by [shared link] in mail
              - key: box.malware.name
                value:
                  stringValue: Test.Sample
              - key: file.size
                value:
                  intValue: "2048"
              - key: box.shield.risk_score
                value:
                  intValue: "90"
              - key: box.shield.user_restricted
                value:
                  boolValue: false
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
                  stringValue: justified-invitation
              - key: box.event.type
                value:
                  stringValue: SHIELD_EXTERNAL_COLLAB_INVITE_JUSTIFIED
              - key: box.event.category
                value:
                  stringValue: governance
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
              - key: box.item.classification
                value:
                  stringValue: Confidential
              - key: file.name
                value:
                  stringValue: plan.v2.xlsx
              - key: file.extension
                value:
                  stringValue: xlsx
              - key: box.file.sha1
                value:
                  stringValue: 0a1b2c3d4e5f60718293a4b5c6d7e8f901234567
              - key: box.target.user.id
                value:
                  stringValue: "3900"
              - key: box.target.user.email
                value:
                  stringValue: guest@example.org
              - key: box.target.user.full_name
                value:
                  stringValue: Guest Account
              - key: file.size
                value:
                  intValue: "10"
            body:
              stringValue: ""
            eventName: box.shield_external_collab_invite_justified
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: sign-request-without-a-source
              - key: box.event.type
                value:
                  stringValue: SIGN_DOCUMENT_VIEWED_BY_SIGNER
              - key: box.event.category
                value:
                  stringValue: sign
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
                  stringValue: 192.0.2.10
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6310"
              - key: box.item.name
                value:
                  stringValue: offer.pdf
              - key: box.item.parent.id
                value:
                  stringValue: "5200"
              - key: file.name
                value:
                  stringValue: offer.pdf
              - key: file.extension
                value:
                  stringValue: pdf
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
            eventName: box.sign_document_viewed_by_signer
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: task-assignee
              - key: box.event.type
                value:
                  stringValue: TASK_ASSIGNMENT_UPDATE
              - key: box.event.category
                value:
                  stringValue: workflow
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
              - key: box.target.user.id
                value:
                  stringValue: "3102"
              - key: box.target.user.email
                value:
                  stringValue: owner@example.com
              - key: box.target.user.full_name
                value:
                  stringValue: Owner Account
            body:
              stringValue: ""
            eventName: box.task_assignment_update
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: wrong-code-before-sign-in
              - key: box.event.type
                value:
                  stringValue: MULTI_FACTOR_AUTH_INVALID_CODE
              - key: box.event.category
                value:
                  stringValue: authentication
              - key: box.event.outcome
                value:
                  stringValue: failure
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
              - key: box.target.user.id
                value:
                  stringValue: "3101"
              - key: box.target.user.email
                value:
                  stringValue: editor@example.com
              - key: box.target.user.full_name
                value:
                  stringValue: Editor Account
            body:
              stringValue: ""
            eventName: box.multi_factor_auth_invalid_code
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: preview-through-a-link
              - key: box.event.type
                value:
                  stringValue: PREVIEW
              - key: box.event.category
                value:
                  stringValue: content
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3900"
              - key: user.email
                value:
                  stringValue: guest@example.org
              - key: user.full_name
                value:
                  stringValue: Guest Account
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
              - key: file.size
                value:
                  intValue: "10"
              - key: box.shared_link.used
                value:
                  boolValue: true
            body:
              stringValue: ""
            eventName: box.preview
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: collaboration-by-an-admin
              - key: box.event.type
                value:
                  stringValue: COLLABORATION_REMOVE
              - key: box.event.category
                value:
                  stringValue: sharing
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
              - key: box.target.user.email
                value:
                  stringValue: guest@example.org
              - key: box.collaboration.by_admin
                value:
                  boolValue: true
            body:
              stringValue: ""
            eventName: box.collaboration_remove
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: admin-acts-on-a-user
              - key: box.event.type
                value:
                  stringValue: MULTI_FACTOR_AUTH_DISABLE
              - key: box.event.category
                value:
                  stringValue: authentication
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
              - key: box.target.user.id
                value:
                  stringValue: "3101"
              - key: box.target.user.email
                value:
                  stringValue: editor@example.com
              - key: box.target.user.full_name
                value:
                  stringValue: Editor Account
            body:
              stringValue: ""
            eventName: box.multi_factor_auth_disable
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
        scope:
          name: github.com/boxreceiver/boxreceiver
