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
                  stringValue: app-invites-an-app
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
                  stringValue: "3201"
              - key: user.email
                value:
                  stringValue: AutomationUser_1000_example@boxdevedition.com
              - key: user.full_name
                value:
                  stringValue: Archiver
              - key: client.address
                value:
                  stringValue: 192.0.2.10
              - key: box.item.type
                value:
                  stringValue: folder
              - key: box.item.id
                value:
                  stringValue: "7"
              - key: box.item.name
                value:
                  stringValue: Budgets
              - key: box.target.user.id
                value:
                  stringValue: "3202"
              - key: box.target.user.email
                value:
                  stringValue: AppUser_2000_example@boxdevedition.com
              - key: box.target.user.full_name
                value:
                  stringValue: Indexer
              - key: box.collaboration.role
                value:
                  stringValue: editor
              - key: box.user.app_account
                value:
                  boolValue: true
              - key: box.target.user.app_account
                value:
                  boolValue: true
            body:
              stringValue: ""
            eventName: box.collaboration_invite
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 9
            severityText: INFO
            timeUnixNano: "1772468104000000000"
          - attributes:
              - key: log.record.uid
                value:
                  stringValue: prompt-injection-blocked
              - key: box.event.type
                value:
                  stringValue: AI_SECURITY_DETECTION
              - key: box.event.category
                value:
                  stringValue: threat
              - key: box.event.outcome
                value:
                  stringValue: success
              - key: user.id
                value:
                  stringValue: "3101"
              - key: security_rule.category
                value:
                  stringValue: PROMPT_INJECTION
              - key: gen_ai.agent.id
                value:
                  stringValue: contract-agent
              - key: box.ai.confidence
                value:
                  stringValue: high
              - key: box.ai.action
                value:
                  stringValue: block
            body:
              stringValue: ""
            eventName: box.ai_security_detection
            observedTimeUnixNano: "1772468160000000000"
            severityNumber: 13
            severityText: WARN
            timeUnixNano: "1772468104000000000"
        scope:
          name: github.com/boxreceiver/boxreceiver
