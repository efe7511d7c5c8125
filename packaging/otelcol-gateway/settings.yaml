# Your changes to the config that otelcol-gateway.conf names. A key here replaces the config's, and the others stay.
# An upgrade keeps this file. After a change, run: sudo systemctl reload otelcol-gateway
#
# A key with nothing under it erases all that the config has there. So keep a setting under each key, or remove the key.
#
# For example, these lines trust the CA that Elasticsearch made for itself:

#exporters:
#  elasticsearch:
#    endpoint: ${env:ELASTICSEARCH_ENDPOINT} # keep this line, so that `elasticsearch:` is never empty
#    tls:
#      ca_file: /etc/otelcol-gateway/http_ca.crt
