#!/bin/sh
# Follows docs/first-day.md under systemd, then reloads, crashes, upgrades and removes the services. boot.sh runs it.
set -eu
exec >/dev/ttyS0 2>&1
cd /opt
trap 'journalctl --no-pager -n 40 -u "otelcol-*"' EXIT

conf=/etc/otelcol-box/otelcol-box.conf
settings=/etc/otelcol-box/settings.yaml
store=http://127.0.0.1:9428

step() { echo "== $*"; }
await() {
	for _ in $(seq 150); do
		"$@" && return
		sleep 1
	done
	echo "Gave up waiting for: $*" && false
}
fails() { ! "$@"; }
fill_in() {
	file=$1 && shift
	for variable; do sed -i "s|^#\?${variable%%=*}=.*|$variable|" "$file"; done
}
pid() { systemctl show --value -p MainPID otelcol-box; }
replaced() { [ "$(pid)" != 0 ] && [ "$(pid)" != "$1" ]; }
logged() { journalctl "_PID=$(pid)" | grep -q "$1"; }
search() { curl -fsS "$store/select/logsql/query" --data-urlencode "query$1"; }
finds() { [ -n "$(search "=$1 | limit 1")" ]; }

systemd-run ./boxsim -port 8080
systemd-run ./victoria-logs -httpListenAddr=127.0.0.1:9428 -storageDataPath=/opt/logs -retentionPeriod=1y

step "It does not start before it is configured"
apt-get install -qq ./otelcol-box_*.deb ./otelcol-gateway_*.deb
fails systemctl is-active otelcol-box
fails systemctl start otelcol-box
systemctl stop otelcol-box

step "The first day"
sed -i 's|examples/splunk.yaml|examples/loki.yaml|' $conf
fill_in $conf BOX_ENDPOINT=http://127.0.0.1:8080 BOX_CLIENT_ID=demo-client-id BOX_CLIENT_SECRET=demo-client-secret \
	BOX_ENTERPRISE_ID=81000123 BOX_INTERNAL_DOMAINS=example.com BOX_BACKFILL=90d BOX_POLL_INTERVAL=10s \
	LOKI_OTLP_ENDPOINT=$store/insert/opentelemetry
sudo -u otelcol-box boxctl check --env-file $conf
sudo systemctl enable --now otelcol-box
await logged 'Backfill finished'
await finds 'box.stream.type:=admin_logs_streaming box.event.type:*'
await finds 'box.receipt.events:>0'
[ -n "$(search @/usr/share/otelcol-box/content/victorialogs/detections/shield_alert.logsql)" ]
wrong_hours=$(search @/usr/share/otelcol-box/content/victorialogs/receipts.logsql)
[ -z "$wrong_hours" ]

step "A reload refuses a wrong key, and takes a re-read"
first=$(pid)
echo 'receivers: {box: {rered: []}}' >$settings
fails systemctl reload otelcol-box
echo "receivers: {box: {reread: [{from: $(date -u -d '-2 days' +%F), to: $(date -u +%F)}]}}" >$settings
systemctl reload otelcol-box
await logged 'Re-read finished'
[ "$(pid)" = "$first" ]

step "It comes back after a crash, and after a SIGHUP that it is not ready for"
kill -KILL "$first"
until replaced "$first"; do :; done
unready=$(pid)
kill -HUP "$unready"
await replaced "$unready"
await logged Resuming

step "An upgrade restarts it, from its checkpoint and with the edited files"
old=$(pid) edits=$(cat $conf $settings)
dpkg-deb -R otelcol-box_*.deb next && sed -i 's/^Version: .*/&+next/' next/DEBIAN/control && dpkg-deb -Znone -b next next.deb
apt-get install -qq ./next.deb
replaced "$old"
await logged Resuming
[ "$(cat $conf $settings)" = "$edits" ]

step "It delivers through the gateway"
fill_in /etc/otelcol-gateway/otelcol-gateway.conf ELASTICSEARCH_ENDPOINT=$store/insert/elasticsearch ELASTICSEARCH_API_KEY=dW51c2Vk
systemctl enable --now otelcol-gateway
sed -i 's|examples/loki.yaml|examples/elastic-gateway.yaml|' $conf
systemctl restart otelcol-box
await finds 'attributes.box.event.type:*'

step "A removal stops it, and keeps the state"
apt-get purge -qq otelcol-box otelcol-gateway
fails systemctl is-active otelcol-box otelcol-gateway
[ -s /var/lib/otelcol-box/receiver_box_ ]

trap - EXIT
step "All steps passed"
