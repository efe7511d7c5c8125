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
                  stringValue: sign
              - key: box.event.type
                value:
                  stringValue: SIGN_DOCUMENT_SIGNED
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
                  stringValue: "6300"
              - key: box.item.name
                value:
                  stringValue: offer.pdf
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
                  stringValue: offer.pdf
              - key: file.extension
                value:
                  stringValue: pdf
            body:
              stringValue: ""
            eventName: box.sign_document_signed
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: box-ai
              - key: box.event.type
                value:
                  stringValue: BOX_AI_USER_FAILED_REQUEST
              - key: box.event.category
                value:
                  stringValue: ai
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
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "90071992547409931"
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
            eventName: box.box_ai_user_failed_request
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: device-trust-enforced
              - key: box.event.type
                value:
                  stringValue: DEVICE_TRUST_CHECK_FAILED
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
            eventName: box.device_trust_check_failed
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: device-trust-in-test-mode
              - key: box.event.type
                value:
                  stringValue: DEVICE_TRUST_CHECK_FAILED
              - key: box.event.category
                value:
                  stringValue: authentication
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
            eventName: box.device_trust_check_failed
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: path-hash-and-exponent-size
              - key: box.event.type
                value:
                  stringValue: UPLOAD
              - key: box.event.category
                value:
                  stringValue: content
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
              - key: file.directory
                value:
                  stringValue: /Finance/Budgets
              - key: box.file.sha1
                value:
                  stringValue: 0a1b2c3d4e5f60718293a4b5c6d7e8f901234567
              - key: file.size
                value:
                  intValue: "12500000000"
            body:
              stringValue: ""
            eventName: box.upload
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: hash-that-is-no-sha1
              - key: box.event.type
                value:
                  stringValue: UPLOAD
              - key: box.event.category
                value:
                  stringValue: content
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
                  stringValue: .profile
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
                  stringValue: .profile
            body:
              stringValue: ""
            eventName: box.upload
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: link-access-level
              - key: box.event.type
                value:
                  stringValue: SHARE
              - key: box.event.category
                value:
                  stringValue: sharing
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
              - key: box.shared_link.access
                value:
                  stringValue: company
            body:
              stringValue: ""
            eventName: box.share
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: link-visibility
              - key: box.event.type
                value:
                  stringValue: ITEM_SHARED_UPDATE
              - key: box.event.category
                value:
                  stringValue: sharing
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
              - key: box.shared_link.access
                value:
                  stringValue: open
            body:
              stringValue: ""
            eventName: box.item_shared_update
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: unknown-type-of-a-known-family
              - key: box.event.type
                value:
                  stringValue: SHIELD_TELEPORT_BLOCKED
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
                  stringValue: |-
                    a "quoted"
                    name 資料.txt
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
                  stringValue: |-
                    a "quoted"
                    name 資料.txt
              - key: file.extension
                value:
                  stringValue: txt
            body:
              stringValue: ""
            eventName: box.shield_teleport_blocked
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: unknown-type
              - key: box.event.type
                value:
                  stringValue: Frobnicate
              - key: box.event.category
                value:
                  stringValue: other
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
            body:
              stringValue: ""
            eventName: box.frobnicate
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: only-recorded-at
              - key: box.event.type
                value:
                  stringValue: ITEM_TRASH
              - key: box.event.category
                value:
                  stringValue: content
              - key: box.event.outcome
                value:
                  stringValue: success
            body:
              stringValue: ""
            eventName: box.item_trash
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468133000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: "12345678901234567890123"
              - key: box.event.category
                value:
                  stringValue: other
            body:
              stringValue: ""
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
        scope:
          name: github.com/boxreceiver/boxreceiver
