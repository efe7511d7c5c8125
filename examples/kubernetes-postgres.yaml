# One tenant on two replicas, with the state in a PostgreSQL of yours. One replica reads, and the other stands by.
# For another tenant, apply a copy with other names, the receiver's included. See docs/storage.md.
apiVersion: v1
kind: Secret
metadata:
  name: otelcol-box
stringData: # fill these in, or create the Secret some other way. Keep the quotes: a Secret refuses a bare number.
  BOX_CLIENT_ID: "replace-me"
  BOX_CLIENT_SECRET: "replace-me"
  BOX_ENTERPRISE_ID: "replace-me"
  BOX_BACKFILL: "" # how far back the trail should reach, such as 90d
  BOX_INTERNAL_DOMAINS: "" # your mail domains, with commas between them
  BOX_EXCLUDE_EVENT_TYPES: "" # event types to leave out, with commas between them
  POSTGRES_DATASOURCE: "postgres://box:replace-me@postgres.example.com:5432/box?sslmode=verify-full&connect_timeout=10"
  OTLP_ENDPOINT: https://otlp.example.com:4318
---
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
  selector:
    matchLabels:
      app.kubernetes.io/name: otelcol-box
  template:
    metadata:
      labels:
        app.kubernetes.io/name: otelcol-box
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
        seccompProfile: {type: RuntimeDefault}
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
            limits: {memory: 512Mi} # room for a reply at the 64 MiB limit
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/otelcol-box, readOnly: true}
      volumes:
        - name: config
          configMap: {name: otelcol-box}
