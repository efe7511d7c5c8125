//go:build e2e

package e2e

import (
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/tools/demo"
)

const settingsFile = "/etc/otelcol-box/settings.yaml"

func awaitEvents(t *testing.T, store demo.Store, distinct, records int) {
	t.Helper()
	want := demo.Row{"ids": strconv.Itoa(distinct), "records": strconv.Itoa(records)}
	await(t, fmt.Sprint(want), func() bool {
		rows, err := store.Query(t.Context(), `"box.event.type":* | stats count_uniq("log.record.uid") ids, count() records`)
		require.NoError(t, err)
		return assert.ObjectsAreEqual(want, rows[0])
	})
}

func TestDistPackageFromInstallToRemoval(t *testing.T) {
	needDist(t)
	d, r, store := newDebianRoot(t), newRig(t, boxtest.Options{}), startStore(t)
	systemctl := d.fakeSystemd()
	old := r.box.Now().Add(-30 * time.Hour).Truncate(time.Hour)
	r.box.Add(boxtest.CompanyEvents(20, old, time.Minute)...)

	assert.Contains(t, d.run("apt-get install -y /otelcol-box.deb"), "systemctl enable --now otelcol-box")
	assert.NotRegexp(t, `(?m)^(enable|start|restart)`, systemctl())
	assert.Equal(t, "root:otelcol-box 640\nroot:otelcol-box 640\notelcol-box:otelcol-box 700",
		d.run("stat -c '%U:%G %a' /etc/otelcol-box/* /var/lib/otelcol-box"))
	assert.NotZero(t, d.exec("otelcol-box", "ExecStartPre", "").wait(), "it does not start before it is configured")

	d.edit(confOf("otelcol-box"), "examples/splunk.yaml", "examples/loki.yaml")
	d.fillIn("otelcol-box", rigVariables(r)...)
	d.fillIn("otelcol-box", "BOX_BACKFILL=2d", "BOX_INTERNAL_DOMAINS=example.com", "LOKI_OTLP_ENDPOINT="+string(store)+"/insert/opentelemetry")
	assert.Regexp(t, `ok +pipeline`, d.run("sudo -u otelcol-box boxctl check --env-file /etc/otelcol-box/otelcol-box.conf"))

	// If this fails, another program has the port already, which serves as well.
	if other, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:8888"); err == nil {
		defer other.Close()
	}
	crowded := d.startService("otelcol-box")
	assert.NotZero(t, crowded.wait())
	assert.Contains(t, crowded.log(), "address already in use")
	metrics := freeAddress(t)
	d.fillIn("otelcol-box", "BOX_METRICS_PORT="+metrics[len("127.0.0.1:"):])
	service := d.startService("otelcol-box")
	service.awaitLog("Backfill finished")
	awaitEvents(t, store, 20, 20)
	assert.Zero(t, gauge(t, "http://"+metrics+"/metrics", "otelcol_box_set_aside_events"))

	reload := func() *process { return d.exec("otelcol-box", "ExecReload", strconv.Itoa(service.cmd.Process.Pid)) }
	shipped := readFile(t, d.path(settingsFile))
	for wrong, cause := range map[string]string{"receivers: {box: {rered: []}}": "rered", "receivers:\n  box:\n": "an empty `box:`"} {
		writeFile(t, d.path(settingsFile), wrong)
		refused := reload()
		assert.NotZero(t, refused.wait(), "it is refused, and the collector runs on")
		assert.Contains(t, refused.log(), cause)
	}

	awaitLines := func(snippet string, n int) {
		await(t, snippet, func() bool { return strings.Count(service.log(), snippet) == n })
	}
	withReread := strings.NewReplacer("#receivers:", "receivers:", "#  ", "  ",
		"2026-09-01T03:00:00Z", old.Format(time.RFC3339), "2026-09-01T07:00:00Z", old.Add(time.Hour).Format(time.RFC3339)).Replace(shipped)
	takenOut, _, _ := strings.Cut(withReread, "    reread:")
	for i, step := range []struct {
		settings string
		rereads  int
	}{{withReread, 1}, {takenOut, 1}, {withReread, 2}} {
		writeFile(t, d.path(settingsFile), step.settings)
		require.Zero(t, reload().wait())
		awaitLines("Everything is ready", i+2)
		awaitLines("Re-read finished", step.rereads)
		awaitEvents(t, store, 20, 20+20*step.rereads)
	}

	const showEdits = "cat /etc/otelcol-box/*"
	edits := d.run(showEdits)
	d.run(`dpkg-deb -R /otelcol-box.deb /next; sed -i 's/^Version: .*/&+next/' /next/DEBIAN/control; dpkg-deb -Znone -b /next /next.deb
		apt-get install -y /next.deb; dpkg-query -W otelcol-box | grep +next`)
	calls := systemctl()
	assert.Contains(t, calls, "daemon-reload\ntry-restart otelcol-box.service")
	assert.NotRegexp(t, `(?m)^(enable|disable|start|restart|stop)`, calls)
	assert.Equal(t, edits, d.run(showEdits))
	service.stop()
	r.box.Add(boxtest.CompanyEvents(5, r.box.Now(), time.Millisecond)...)
	service = d.startService("otelcol-box")
	service.awaitLog("Resuming")
	awaitEvents(t, store, 25, 65)
	service.stop()

	const showState = "cksum /var/lib/otelcol-box/receiver_box_*"
	state := d.run(showState)
	d.run("apt-get remove -y otelcol-box; test ! -e /usr/bin/otelcol-box -a ! -e /usr/share/otelcol-box")
	assert.Contains(t, systemctl(), "stop otelcol-box.service\ndisable otelcol-box.service")
	assert.Equal(t, edits, d.run(showEdits))
	assert.Equal(t, state, d.run(showState))
	d.run("apt-get purge -y otelcol-box; test ! -e /etc/otelcol-box")
	assert.Equal(t, state, d.run(showState))
}

func TestDistInstallAfterARemovalIsNotEnabledAndSaysSo(t *testing.T) {
	needDist(t)
	d := newDebianRoot(t)
	d.run("dpkg -i /otelcol-box.deb; systemctl enable otelcol-box; dpkg -r otelcol-box")

	assert.Contains(t, d.run("dpkg -i /otelcol-box.deb"), "systemctl enable --now otelcol-box")
	assert.Empty(t, d.run("find /etc/systemd -name 'otelcol-*'"))
}

func TestDistDebLeavesTheServiceAloneWherePolicyForbids(t *testing.T) {
	needDist(t)
	d := newDebianRoot(t)
	systemctl := d.fakeSystemd()
	d.run(`printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d; chmod +x /usr/sbin/policy-rc.d
		dpkg -i /otelcol-box.deb /otelcol-gateway.deb; dpkg -i /otelcol-box.deb; dpkg -r otelcol-box otelcol-gateway`)
	calls := systemctl()
	assert.Contains(t, calls, "daemon-reload")
	assert.NotRegexp(t, `start|stop|--now`, calls)
}

// This is Debian's rpm in a Debian root, which has no rpm that the dependencies could name.
func TestDistRPMScriptsTellAnUpgradeFromARemoval(t *testing.T) {
	needDist(t)
	d := newDebianRoot(t)
	systemctl := d.fakeSystemd()
	rpm := func(args ...string) string {
		return run(t, ".", nil, "unshare", append([]string{"--mount", "rpm", "--root", d.dir, "--nodeps"}, args...)...)
	}
	file := distFile(t, "otelcol-box", ".rpm")

	assert.Contains(t, rpm("--install", file), "systemctl enable --now otelcol-box")
	assert.Equal(t, "root:otelcol-box 640\notelcol-box:otelcol-box 700",
		d.run("stat -c '%U:%G %a' /etc/otelcol-box/otelcol-box.conf /var/lib/otelcol-box"))
	d.fillIn("otelcol-box", "BOX_BACKFILL=90d")
	d.run("ln -s /usr/lib/systemd/system/otelcol-box.service /etc/systemd/system/multi-user.target.wants/")
	assert.Empty(t, rpm("--reinstall", file))
	assert.NotRegexp(t, `(?m)^(enable|disable|start|restart|stop)`, systemctl())
	d.run("grep BOX_BACKFILL=90d /etc/otelcol-box/otelcol-box.conf")

	rpm("--erase", "otelcol-box")
	assert.Contains(t, systemctl(), "stop otelcol-box.service\ndisable otelcol-box.service")
	d.run("test -d /var/lib/otelcol-box -a ! -e /usr/share/otelcol-box")
}

func TestDistGatewayDeliversBesideTheCollector(t *testing.T) {
	needDist(t)
	d, r := newDebianRoot(t), newRig(t, boxtest.Options{})
	store := startStore(t)
	r.box.Add(boxtest.CompanyEvents(20, r.box.Now().Add(-time.Hour), time.Second)...)
	d.run("dpkg -i /otelcol-box.deb /otelcol-gateway.deb")

	address := "GATEWAY_ADDRESS=" + freeAddress(t)
	d.fillIn("otelcol-gateway", address, "GATEWAY_METRICS_PORT="+freePort(t),
		"ELASTICSEARCH_ENDPOINT="+string(store)+"/insert/elasticsearch", "ELASTICSEARCH_API_KEY=dW51c2Vk")
	d.startService("otelcol-gateway").awaitLog("Everything is ready")
	d.edit(confOf("otelcol-box"), "examples/splunk.yaml", "examples/elastic-gateway.yaml "+noMetrics)
	d.fillIn("otelcol-box", append(rigVariables(r), address, "BOX_START_AT=2h")...)
	d.startService("otelcol-box")

	await(t, "every event in the store", func() bool {
		rows, err := store.Query(t.Context(), `"attributes.box.event.type":* | stats count() records`)
		require.NoError(t, err)
		return rows[0]["records"] == "20"
	})
}

func TestDistUnitsAreValidAndHardened(t *testing.T) {
	needDist(t)
	d := newDebianRoot(t)
	d.run("dpkg -i /otelcol-box.deb /otelcol-gateway.deb")
	assert.Empty(t, d.run("find /etc/systemd -name 'otelcol-*'"), "neither is enabled")
	for _, product := range products {
		unit := "/usr/lib/systemd/system/" + product + ".service"
		assert.Empty(t, d.run("systemd-analyze verify "+unit))
		// The command fails if the exposure score is above the threshold, which is given in tenths.
		report := d.run("systemd-analyze security --offline=true --threshold=25 " + unit)
		t.Log(regexp.MustCompile(`Overall exposure level.*`).FindString(report))
	}
}
