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
                  stringValue: failed-login
              - key: box.event.type
                value:
                  stringValue: FAILED_LOGIN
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
                  stringValue: 2001:db8::7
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
            eventName: box.failed_login
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: failed-login-without-account
              - key: box.event.type
                value:
                  stringValue: FAILED_LOGIN
              - key: box.event.category
                value:
                  stringValue: authentication
              - key: box.event.outcome
                value:
                  stringValue: failure
              - key: user.id
                value:
                  stringValue: "2"
              - key: client.address
                value:
                  stringValue: 192.0.2.10
              - key: box.user.anonymous
                value:
                  boolValue: true
            body:
              stringValue: ""
            eventName: box.failed_login
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: admin-login
              - key: box.event.type
                value:
                  stringValue: ADMIN_LOGIN
              - key: box.event.category
                value:
                  stringValue: authentication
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
              - key: box.admin.id
                value:
                  stringValue: "3100"
              - key: box.admin.email
                value:
                  stringValue: admin@example.com
              - key: box.admin.full_name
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
            eventName: box.admin_login
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: anonymous-download
              - key: box.event.type
                value:
                  stringValue: DOWNLOAD
              - key: box.event.category
                value:
                  stringValue: content
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "2"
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
              - key: box.user.anonymous
                value:
                  boolValue: true
              - key: box.shared_link.used
                value:
                  boolValue: true
            body:
              stringValue: ""
            eventName: box.download
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: placeholder-name-with-real-id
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
                  stringValue: "3104"
              - key: user.email
                value:
                  stringValue: unknown@example.com
              - key: user.full_name
                value:
                  stringValue: Unknown User
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6300"
              - key: box.item.name
                value:
                  stringValue: README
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
                  stringValue: README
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
                  stringValue: box-support
              - key: box.event.type
                value:
                  stringValue: EDIT_USER
              - key: box.event.category
                value:
                  stringValue: user
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: box_support
              - key: user.email
                value:
                  stringValue: support@example.com
              - key: user.full_name
                value:
                  stringValue: Box Support
              - key: box.admin.id
                value:
                  stringValue: box_support
              - key: box.admin.email
                value:
                  stringValue: support@example.com
              - key: box.admin.full_name
                value:
                  stringValue: Box Support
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
            eventName: box.edit_user
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: actor-with-only-a-type
              - key: box.event.type
                value:
                  stringValue: STORAGE_EXPIRATION
              - key: box.event.category
                value:
                  stringValue: governance
              - key: box.event.outcome
                value:
                  stringValue: success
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
            eventName: box.storage_expiration
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: actor-with-only-an-id
              - key: box.event.type
                value:
                  stringValue: COLLABORATION_EXPIRATION
              - key: box.event.category
                value:
                  stringValue: sharing
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "1"
              - key: client.address
                value:
                  stringValue: 192.0.2.10
            body:
              stringValue: ""
            eventName: box.collaboration_expiration
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: actor-with-nulls
              - key: box.event.type
                value:
                  stringValue: LOGIN
              - key: box.event.category
                value:
                  stringValue: authentication
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: client.address
                value:
                  stringValue: 192.0.2.10
            body:
              stringValue: ""
            eventName: box.login
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
        scope:
          name: github.com/boxreceiver/boxreceiver
