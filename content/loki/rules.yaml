# The detections of content/sigma, for Loki's ruler. This file is not generated: a test holds it to the Sigma rules.
# A plain rule looks back an hour, so that a late event alerts too. The queries have been parsed, but not run.
# Each pattern is anchored, because Loki can match one that is not against a part of the value.
groups:
  - name: box
    interval: 5m
    rules:
      - alert: BoxMalware
        expr: |
          sum by (user_email, box_item_name) (count_over_time({service_name="box"}
            | box_event_type="FILE_MARKED_MALICIOUS" or (box_event_type="SHIELD_ALERT" and security_rule_category="Malicious Content")
          [1h])) > 0
        labels: {severity: high}
        annotations: {summary: Malware in Box}

      - alert: BoxRansomware
        expr: |
          sum by (user_email) (count_over_time({service_name="box"}
            | box_event_type="SHIELD_ALERT"
            | security_rule_category="Ransomware Activity"
          [1h])) > 0
        labels: {severity: critical}
        annotations: {summary: Ransomware Activity in Box}

      - alert: BoxShieldAlert
        expr: |
          sum by (user_email, security_rule_category) (count_over_time({service_name="box"}
            | box_event_type="SHIELD_ALERT"
            | security_rule_category="" or security_rule_category!~"^(Malicious Content|Ransomware Activity)$"
          [1h])) > 0
        labels: {severity: medium}
        annotations: {summary: Box Shield Alert}

      - alert: BoxAiSecurityDetection
        expr: |
          sum by (user_id, user_email, security_rule_category) (count_over_time({service_name="box"}
            | box_event_type="AI_SECURITY_DETECTION"
          [1h])) > 0
        labels: {severity: medium}
        annotations: {summary: Box AI Security Detection}

      - alert: BoxMfaDisabled
        expr: |
          sum by (user_email) (count_over_time({service_name="box"}
            | box_event_type=~"^(DISABLE_MULTI_FACTOR_AUTH|MULTI_FACTOR_AUTH_DISABLE)$"
          [1h])) > 0
        labels: {severity: medium}
        annotations: {summary: Box MFA Turned Off}

      - alert: BoxAdminRoleChanged
        expr: |
          sum by (user_email, box_target_user_email) (count_over_time({service_name="box"}
            | box_event_type="CHANGE_ADMIN_ROLE"
          [1h])) > 0
        labels: {severity: medium}
        annotations: {summary: Box Admin Role Changed}

      - alert: BoxSupportAccess
        expr: |
          sum by (user_email) (count_over_time({service_name="box"}
            | box_event_type="ACCESS_GRANTED"
          [1h])) > 0
        labels: {severity: low}
        annotations: {summary: Box Support Let Into an Account}

      - alert: BoxSsoCertificateAdded
        expr: |
          sum by (user_email) (count_over_time({service_name="box"}
            | box_event_type="SELF_SERVICE_SSO_CONNECTION_CERT_ADD"
          [1h])) > 0
        labels: {severity: high}
        annotations: {summary: Box SSO Certificate Added}

      - alert: BoxAppKeyAdded
        expr: |
          sum by (user_email, box_app_name) (count_over_time({service_name="box"}
            | box_event_type="APPLICATION_PUBLIC_KEY_ADDED"
          [1h])) > 0
        labels: {severity: medium}
        annotations: {summary: Key Added to a Box App}

      - alert: BoxPolicyViolation
        expr: |
          sum by (user_email) (count_over_time({service_name="box"}
            | box_event_type=~"^(CONTENT_WORKFLOW_UPLOAD_POLICY_VIOLATION|CONTENT_WORKFLOW_SHARING_POLICY_VIOLATION|CONTENT_WORKFLOW_ABNORMAL_DOWNLOAD_ACTIVITY)$"
          [1h])) > 0
        labels: {severity: low}
        annotations: {summary: Box Content Policy Violated}

      - alert: BoxDeviceCheckFailed
        expr: |
          sum by (user_email) (count_over_time({service_name="box"}
            | box_event_type="DEVICE_TRUST_CHECK_FAILED"
            | box_event_outcome="failure"
          [1h])) > 0
        labels: {severity: low}
        annotations: {summary: Box Device Check Failed}

      - alert: BoxOutsiderMadeEditor
        expr: |
          sum by (user_email, box_target_user_email) (count_over_time({service_name="box"}
            | box_event_type=~"^(COLLABORATION_INVITE|COLLABORATION_ROLE_CHANGE)$"
            | box_target_user_external="true"
            | box_collaboration_role=~"^(editor|co-owner|owner)$"
          [1h])) > 0
        labels: {severity: medium}
        annotations: {summary: Outsider Made Editor in Box}

      - alert: BoxAppAccountMadeEditor
        expr: |
          sum by (user_email, box_target_user_email) (count_over_time({service_name="box"}
            | box_event_type=~"^(COLLABORATION_INVITE|COLLABORATION_ROLE_CHANGE)$"
            | box_target_user_app_account="true"
            | box_collaboration_role=~"^(editor|co-owner|owner)$"
          [1h])) > 0
        labels: {severity: medium}
        annotations: {summary: App Account Made Editor in Box}

      - alert: BoxOpenLinkOnClassifiedItem
        expr: |
          sum by (user_email, box_item_name) (count_over_time({service_name="box"}
            | box_event_type=~"^(SHARE|ITEM_SHARED_UPDATE)$"
            | box_shared_link_access="open"
            | box_item_classification!=""
            | box_item_classification!="Public"
          [1h])) > 0
        labels: {severity: high}
        annotations: {summary: Open Box Link on a Classified Item}

      - alert: BoxPrivateKeyFile
        expr: |
          sum by (user_email, file_name) (count_over_time({service_name="box"}
            | box_event_type=~"^(UPLOAD|DOWNLOAD|SHARE)$"
            | file_name=~"^(id_rsa|id_dsa|id_ecdsa|id_ed25519|private[.]key|server[.]key)$"
              or file_extension=~"^(pem|PEM|ppk|PPK|p12|P12|pfx|PFX|jks|JKS)$"
          [1h])) > 0
        labels: {severity: medium}
        annotations: {summary: Private Key File in Box}

      - alert: BoxPasswordGuessing
        expr: |
          count by (user_email) (sum by (user_email, log_record_uid) (count_over_time({service_name="box"}
            | box_event_type="FAILED_LOGIN"
            | user_email!=""
          [1h]))) >= 20
        labels: {severity: medium}
        annotations: {summary: Box Password Guessing}

      - alert: BoxPasswordSpraying
        expr: |
          count by (client_address) (sum by (client_address, user_email) (count_over_time({service_name="box"}
            | box_event_type="FAILED_LOGIN"
            | user_email!=""
            | client_address!=""
          [1h]))) >= 10
        labels: {severity: high}
        annotations: {summary: Box Password Spraying}

      - alert: BoxWrongMfaCodes
        expr: |
          count by (user_email) (sum by (user_email, log_record_uid) (count_over_time({service_name="box"}
            | box_event_type="MULTI_FACTOR_AUTH_INVALID_CODE"
            | user_email!=""
          [1h]))) >= 5
        labels: {severity: medium}
        annotations: {summary: Repeated Wrong Box MFA Codes}

      - alert: BoxBulkDownload
        expr: |
          count by (user_email) (sum by (user_email, box_item_id) (count_over_time({service_name="box"}
            | box_event_type=~"^(DOWNLOAD|FILE_WATERMARKED_DOWNLOAD)$"
            | user_email!=""
          [1h]))) >= 100
        labels: {severity: medium}
        annotations: {summary: Bulk Download From Box}

      - alert: BoxMassDeletion
        expr: |
          count by (user_email) (sum by (user_email, box_item_id) (count_over_time({service_name="box"}
            | box_event_type="DELETE"
            | user_email!=""
          [1h]))) >= 100
        labels: {severity: medium}
        annotations: {summary: Mass Deletion in Box}

      - alert: BoxAnonymousDownloads
        expr: |
          count by (box_item_id) (sum by (box_item_id, log_record_uid) (count_over_time({service_name="box"}
            | box_event_type=~"^(DOWNLOAD|FILE_WATERMARKED_DOWNLOAD)$"
            | box_user_anonymous="true"
            | box_item_id!=""
          [1h]))) >= 50
        labels: {severity: medium}
        annotations: {summary: Many Anonymous Downloads of a Box File}
