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
                  stringValue: enterprise-file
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
              - key: file.size
                value:
                  intValue: "48213"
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
                  stringValue: folder-without-parent
              - key: box.event.type
                value:
                  stringValue: MOVE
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
                  stringValue: folder
              - key: box.item.id
                value:
                  stringValue: "5201"
              - key: box.item.name
                value:
                  stringValue: Archive.2025
              - key: box.item.owner.id
                value:
                  stringValue: "3102"
              - key: box.item.owner.email
                value:
                  stringValue: owner@example.com
            body:
              stringValue: ""
            eventName: box.move
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: web-link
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
                  stringValue: web_link
              - key: box.item.id
                value:
                  stringValue: "6400"
              - key: box.item.name
                value:
                  stringValue: Intranet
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
                  stringValue: web-link-named-after-a-shared-link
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
                  stringValue: web_link
              - key: box.item.id
                value:
                  stringValue: "6401"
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
                  stringValue: empty-ids
              - key: box.event.type
                value:
                  stringValue: SHIELD_INFORMATION_BARRIER_ITEM_OWNER_TRANSFER_BLOCKED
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
                  stringValue: folder
              - key: box.item.name
                value:
                  stringValue: All Files
              - key: box.item.owner.id
                value:
                  stringValue: "3102"
              - key: box.item.owner.email
                value:
                  stringValue: owner@example.com
              - key: box.target.user.id
                value:
                  stringValue: "3103"
              - key: box.target.user.email
                value:
                  stringValue: trader@example.com
              - key: box.target.user.full_name
                value:
                  stringValue: Trader Account
            body:
              stringValue: ""
            eventName: box.shield_information_barrier_item_owner_transfer_blocked
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: user-with-numeric-id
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
                  stringValue: "3103"
              - key: box.target.user.email
                value:
                  stringValue: trader@example.com
              - key: box.target.user.full_name
                value:
                  stringValue: Trader Account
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
                  stringValue: collaboration-folder-user
              - key: box.event.type
                value:
                  stringValue: COLLABORATION_INVITE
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
                  stringValue: folder
              - key: box.item.id
                value:
                  stringValue: "5200"
              - key: box.item.name
                value:
                  stringValue: Budgets
              - key: box.item.parent.id
                value:
                  stringValue: "0"
              - key: box.item.parent.name
                value:
                  stringValue: All Files
              - key: box.item.owner.id
                value:
                  stringValue: "3102"
              - key: box.item.owner.email
                value:
                  stringValue: owner@example.com
              - key: box.target.user.id
                value:
                  stringValue: "3103"
              - key: box.target.user.email
                value:
                  stringValue: trader@example.com
              - key: box.target.user.full_name
                value:
                  stringValue: Trader Account
              - key: box.collaboration.role
                value:
                  stringValue: editor
              - key: box.collaboration.by_admin
                value:
                  boolValue: false
            body:
              stringValue: ""
            eventName: box.collaboration_invite
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: collaboration-file-external
              - key: box.event.type
                value:
                  stringValue: COLLABORATION_INVITE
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
              - key: file.name
                value:
                  stringValue: plan.v2.xlsx
              - key: file.extension
                value:
                  stringValue: xlsx
              - key: box.target.user.email
                value:
                  stringValue: guest@example.org
              - key: box.collaboration.role
                value:
                  stringValue: viewer uploader
            body:
              stringValue: ""
            eventName: box.collaboration_invite
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: collaboration-group
              - key: box.event.type
                value:
                  stringValue: COLLABORATION_ROLE_CHANGE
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
                  stringValue: folder
              - key: box.item.id
                value:
                  stringValue: "5200"
              - key: box.item.name
                value:
                  stringValue: Budgets
              - key: box.target.group.id
                value:
                  stringValue: "7100"
              - key: box.target.group.name
                value:
                  stringValue: Auditors
            body:
              stringValue: ""
            eventName: box.collaboration_role_change
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: group
              - key: box.event.type
                value:
                  stringValue: GROUP_EDITED
              - key: box.event.category
                value:
                  stringValue: group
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
              - key: box.target.group.id
                value:
                  stringValue: "7100"
              - key: box.target.group.name
                value:
                  stringValue: Auditors
            body:
              stringValue: ""
            eventName: box.group_edited
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: user-joins-group
              - key: box.event.type
                value:
                  stringValue: GROUP_ADD_USER
              - key: box.event.category
                value:
                  stringValue: group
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
                  stringValue: "3103"
              - key: box.target.user.email
                value:
                  stringValue: trader@example.com
              - key: box.target.user.full_name
                value:
                  stringValue: Trader Account
              - key: box.target.group.id
                value:
                  stringValue: "7100"
              - key: box.target.group.name
                value:
                  stringValue: Auditors
            body:
              stringValue: ""
            eventName: box.group_add_user
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: application
              - key: box.event.type
                value:
                  stringValue: APPLICATION_CREATED
              - key: box.event.category
                value:
                  stringValue: application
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
              - key: box.app.name
                value:
                  stringValue: Expense Sync
            body:
              stringValue: ""
            eventName: box.application_created
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: app-item
              - key: box.event.type
                value:
                  stringValue: COLLABORATION_ACCEPT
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
                  stringValue: app_item
              - key: box.item.id
                value:
                  stringValue: "6500"
              - key: box.target.user.id
                value:
                  stringValue: "3103"
              - key: box.target.user.email
                value:
                  stringValue: trader@example.com
              - key: box.target.user.full_name
                value:
                  stringValue: Trader Account
            body:
              stringValue: ""
            eventName: box.collaboration_accept
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: barrier
              - key: box.event.type
                value:
                  stringValue: SHIELD_INFORMATION_BARRIER_ENABLED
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
            body:
              stringValue: ""
            eventName: box.shield_information_barrier_enabled
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: full-file
              - key: box.event.type
                value:
                  stringValue: ITEM_SHARED_CREATE
              - key: box.event.category
                value:
                  stringValue: sharing
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: session.id
                value:
                  stringValue: s7f3a9
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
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
                  stringValue: /All Files/Budgets
              - key: box.file.sha1
                value:
                  stringValue: 0a1b2c3d4e5f60718293a4b5c6d7e8f901234567
              - key: box.shared_link.access
                value:
                  stringValue: open
              - key: file.size
                value:
                  intValue: "0"
            body:
              stringValue: ""
            eventName: box.item_shared_create
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: full-folder
              - key: box.event.type
                value:
                  stringValue: ITEM_CREATE
              - key: box.event.category
                value:
                  stringValue: content
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: session.id
                value:
                  stringValue: s7f3a9
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: box.item.type
                value:
                  stringValue: folder
              - key: box.item.id
                value:
                  stringValue: "5202"
              - key: box.item.name
                value:
                  stringValue: Drafts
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
            body:
              stringValue: ""
            eventName: box.item_create
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: comment
              - key: box.event.type
                value:
                  stringValue: COMMENT_CREATE
              - key: box.event.category
                value:
                  stringValue: content
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: session.id
                value:
                  stringValue: s7f3a9
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
              - key: box.item.type
                value:
                  stringValue: file
              - key: box.item.id
                value:
                  stringValue: "6300"
            body:
              stringValue: ""
            eventName: box.comment_create
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: collaboration-object
              - key: box.event.type
                value:
                  stringValue: COLLAB_INVITE_COLLABORATOR
              - key: box.event.category
                value:
                  stringValue: sharing
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: session.id
                value:
                  stringValue: s7f3a9
              - key: user.id
                value:
                  stringValue: "3101"
              - key: user.email
                value:
                  stringValue: editor@example.com
              - key: user.full_name
                value:
                  stringValue: Editor Account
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
              - key: box.collaboration.role
                value:
                  stringValue: viewer
            body:
              stringValue: ""
            eventName: box.collab_invite_collaborator
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: null-source
              - key: box.event.type
                value:
                  stringValue: METADATA_TEMPLATE_CREATE
              - key: box.event.category
                value:
                  stringValue: admin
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
            body:
              stringValue: ""
            eventName: box.metadata_template_create
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: unknown-source
              - key: box.event.type
                value:
                  stringValue: TASK_UPDATE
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
            body:
              stringValue: ""
            eventName: box.task_update
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468130000000000"
        scope:
          name: github.com/boxreceiver/boxreceiver
