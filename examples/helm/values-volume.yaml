# Values for the official opentelemetry-collector chart: one tenant, with the checkpoint on a volume. See docs/kubernetes.md.
# Never raise `replicaCount`: for a standby, take values-postgres.yaml.
#
# First create the Secret otelcol-box, with these keys:
#   BOX_CLIENT_ID, BOX_CLIENT_SECRET, BOX_ENTERPRISE_ID, OTLP_ENDPOINT
nameOverride: otelcol-box
image:
  repository: otelcol-box # take it from `make dist`, and push it where the cluster can pull it
  tag: 0.1.0

mode: statefulset # a deployment has no volume of its own, and a daemonset would read once for each node
statefulset:
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}

extraEnvsFrom: &secret
  - secretRef: {name: otelcol-box}
extraEnvs:
  - {name: SSL_CERT_DIR, value: /etc/otelcol-box-ca} # trusted in addition to the image's public roots
extraVolumes:
  - name: ca # the certificates of your private CAs, if you have any
    configMap: {name: otelcol-box-ca, optional: true}
extraVolumeMounts:
  - {name: ca, mountPath: /etc/otelcol-box-ca, readOnly: true}
  - {name: state, mountPath: /var/lib/otelcol-box}

resources: &resources # the chart sets GOMEMLIMIT to 80% of the memory limit
  requests: {cpu: 50m, memory: 128Mi}
  limits: {memory: 1Gi} # enough for pages near the 64 MiB limit, live and in a backfill at once

serviceAccount:
  automountServiceAccountToken: false
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001 # lets the collector write to a new volume, which belongs to root
  seccompProfile: {type: RuntimeDefault}
securityContext: &securityContext
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

initContainers:
  # Keeps the pod from starting while Box refuses the credentials, so that a rollout with a wrong secret stops.
  - name: check
    image: "{{ .Values.image.repository }}:{{ .Values.image.tag }}"
    imagePullPolicy: "{{ .Values.image.pullPolicy }}"
    command: [boxctl, check, --config, /conf/relay.yaml, --only, "sign_in,stream"]
    envFrom: *secret
    env:
      - name: MY_POD_IP
        valueFrom:
          fieldRef: {fieldPath: status.podIP}
      - {name: SSL_CERT_DIR, value: /etc/otelcol-box-ca}
    resources: *resources
    securityContext: *securityContext
    volumeMounts:
      - {name: opentelemetry-collector-configmap, mountPath: /conf, readOnly: true}
      - {name: ca, mountPath: /etc/otelcol-box-ca, readOnly: true}

podLabels:
  job: otelcol-box # the job name that the alerts expect, for a Prometheus that copies pod labels
podAnnotations:
  prometheus.io/scrape: "true"
  prometheus.io/port: "8888"
ports: # the collector listens on none of the chart's default ports
  otlp: {enabled: false}
  otlp-http: {enabled: false}
  jaeger-compact: {enabled: false}
  jaeger-thrift: {enabled: false}
  jaeger-grpc: {enabled: false}
  zipkin: {enabled: false}
  metrics: {enabled: true}

# Do not use `config`: the chart merges a batch processor into it, and receivers that this image does not have.
alternateConfig:
  extensions:
    file_storage:
      directory: ${env:BOX_STATE_DIR:-/var/lib/otelcol-box}
      fsync: true # without it, a node that loses power can corrupt the checkpoint
    # It stays healthy while Box or the backend is down, since a restart would not help. Alert on otelcol_box_lag.
    health_check:
      endpoint: "[${env:MY_POD_IP}]:13133"

  receivers:
    box:
      endpoint: ${env:BOX_ENDPOINT:-https://api.box.com}
      credentials:
        client_credentials:
          client_id: ${env:BOX_CLIENT_ID}
          client_secret: ${env:BOX_CLIENT_SECRET}
          enterprise_id: ${env:BOX_ENTERPRISE_ID}
      storage: file_storage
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
    extensions: [file_storage, health_check]
    telemetry:
      metrics:
        level: detailed # counts each HTTP status, which shows a redirect that the exporter takes for success
        readers:
          - pull:
              exporter:
                prometheus:
                  host: ${env:MY_POD_IP}
                  port: 8888
                  # These keep the names as documented, with no _total or _seconds added.
                  without_type_suffix: true
                  without_units: true
    pipelines:
      logs:
        receivers: [box]
        exporters: [otlp_http]
