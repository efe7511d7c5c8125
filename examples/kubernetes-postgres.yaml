# One tenant on two replicas, with the checkpoint in a PostgreSQL of yours. One replica reads, and the other stands by.
# For another tenant, apply a copy with other names, the receiver's included. See docs/kubernetes.md.
#
# First create the Secret otelcol-box, with these keys:
#   BOX_CLIENT_ID, BOX_CLIENT_SECRET, BOX_ENTERPRISE_ID, OTLP_ENDPOINT
#   POSTGRES_DATASOURCE=postgres://box@postgres.example.com:5432/box?sslmode=verify-full&connect_timeout=10&target_session_attrs=read-write
#   PGPASSWORD, which keeps the password out of that URL
apiVersion: v1
kind: ConfigMap
metadata:
  name: otelcol-box
data:
  config.yaml: |
    extensions:
      db_storage:
        driver: pgx
        datasource: ${env:POSTGRES_DATASOURCE}
      # It stays healthy on a standby, and while Box, the backend or the database is down, since a restart would not help.
      health_check:
        endpoint: "[${env:POD_IP}]:13133"

    receivers:
      box:
        endpoint: ${env:BOX_ENDPOINT:-https://api.box.com}
        credentials:
          client_credentials:
            client_id: ${env:BOX_CLIENT_ID}
            client_secret: ${env:BOX_CLIENT_SECRET}
            enterprise_id: ${env:BOX_ENTERPRISE_ID}
        storage: db_storage
        backfill: ${env:BOX_BACKFILL:-} # such as 90d; history fills in while new events arrive
        poll_interval: ${env:BOX_POLL_INTERVAL:-3m} # each poll is a call, and Box meters calls by the month
        on_permanent_error: set_aside # an event that the backend rejects waits in storage, and holds up no other
        audit_after: 6h # checks each hour against Box's history and sends a receipt, at the cost of reading it twice
        internal_domains: ${env:BOX_INTERNAL_DOMAINS:-} # such as example.com,example.org; tells which users are external
        exclude_event_types: ${env:BOX_EXCLUDE_EVENT_TYPES:-} # such as CONTENT_ACCESS,PREVIEW; these are not sent

    exporters:
      otlp_http:
        endpoint: ${env:OTLP_ENDPOINT}
        timeout: 2m # a backend that answers after this stores the page once for each try
        http2_read_idle_timeout: 10s # these two find a connection that a firewall has forgotten
        http2_ping_timeout: 10s
        sending_queue:
          enabled: false # a queue would accept events that are only in memory; Box is the queue
        retry_on_failure:
          enabled: false # the receiver retries, without a time limit, and reports the trouble

    service:
      extensions: [db_storage, health_check]
      telemetry:
        metrics:
          level: detailed # counts each HTTP status, which shows a redirect that the exporter takes for success
          readers:
            - pull:
                exporter:
                  prometheus:
                    host: ${env:POD_IP}
                    port: 8888
                    # These keep the names as documented, with no _total or _seconds added.
                    without_type_suffix: true
                    without_units: true
      pipelines:
        logs:
          receivers: [box]
          exporters: [otlp_http]
---
apiVersion: v1
kind: Service
metadata:
  name: otelcol-box
  labels:
    app.kubernetes.io/name: otelcol-box # for a ServiceMonitor to select
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: otelcol-box
  ports:
    - {name: metrics, port: 8888}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: otelcol-box
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0} # an old pod stops only after a new pod has passed its check
  selector:
    matchLabels:
      app.kubernetes.io/name: otelcol-box
  template:
    metadata:
      labels:
        app.kubernetes.io/name: otelcol-box
        job: otelcol-box # the job name that the alerts expect, for a Prometheus that copies pod labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8888"
    spec:
      automountServiceAccountToken: false
      topologySpreadConstraints: # a standby on the leader's node would fail with it
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: otelcol-box
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        # Keeps the pod from starting while Box refuses the credentials, so that a rollout with a wrong secret stops.
        - name: check
          image: otelcol-box:0.1.0
          command: [boxctl, check, --config, /etc/otelcol-box/config.yaml, --only, "sign_in,stream"]
          envFrom:
            - secretRef: {name: otelcol-box}
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - {name: SSL_CERT_DIR, value: /etc/otelcol-box-ca}
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/otelcol-box, readOnly: true}
            - {name: ca, mountPath: /etc/otelcol-box-ca, readOnly: true}
      containers:
        - name: otelcol-box
          image: otelcol-box:0.1.0 # take it from `make dist`, and push it where the cluster can pull it
          args: [--config, /etc/otelcol-box/config.yaml]
          envFrom:
            - secretRef: {name: otelcol-box}
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - {name: SSL_CERT_DIR, value: /etc/otelcol-box-ca} # trusted in addition to the image's public roots
            - {name: GOMEMLIMIT, value: 819MiB} # 80% of the memory limit; change the two together
          ports:
            - {name: metrics, containerPort: 8888}
            - {name: health, containerPort: 13133}
          livenessProbe:
            httpGet: {path: /, port: health}
            initialDelaySeconds: 10
          readinessProbe:
            httpGet: {path: /, port: health}
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 1Gi} # enough for pages near the 64 MiB limit, live and in a backfill at once
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/otelcol-box, readOnly: true}
            - {name: ca, mountPath: /etc/otelcol-box-ca, readOnly: true}
      volumes:
        - name: config
          configMap: {name: otelcol-box}
        - name: ca # the certificates of your private CAs, if you have any
          configMap: {name: otelcol-box-ca, optional: true}
