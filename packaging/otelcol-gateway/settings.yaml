# Your changes to the config that otelcol-gateway.conf names. A key here replaces the config's, and the others stay.
# An upgrade keeps this file. After a change, run: sudo systemctl reload otelcol-gateway
#
# For example, these lines trust the CA that Elasticsearch made for itself:

#exporters:
#  elasticsearch:
#    tls:
#      ca_file: /etc/otelcol-gateway/http_ca.crt
