package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func TestTheGateThatAppendsListsIsObeyed(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	second := r.file("{extensions::health_check: , service::extensions: [health_check]}")
	const gate = "confmap.enableMergeAppendOption"
	for gates, want := range map[string]string{gate: "ok", "exporter.other,+" + gate: "ok", gate + ",-" + gate: "fail", "": "fail"} {
		flags := []string{"--config=" + example, "--config=" + second, "--feature-gates=" + gates}
		direct := r.run(append([]string{"check", "--json"}, flags...)...)
		assert.Equal(t, want, statuses(t, direct.stdout)["box pipeline"], gates)
		service := r.run("check", "--json", "--env-file", r.file(fmt.Sprintf("OTELCOL_OPTIONS=%q\n%s\n", strings.Join(flags, " "), strings.Join(r.env, "\n"))))
		assert.Equal(t, want, statuses(t, service.stdout)["box pipeline"], gates)
	}
}

func TestAnEmptyKeyThatErasesASectionIsNamed(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	for text, key := range map[string]string{
		"receivers:\n  box:\n":                   "receivers::box",
		"receivers:\n  box:\n    credentials:\n": "receivers::box::credentials",
		"receivers:\n":                           "receivers",
		"exporters:\n  otlp_http:\n":             "exporters::otlp_http",
	} {
		settings := r.file(text)
		end := r.run("check", "--config", example, "--config", settings)
		assert.NotZero(t, end.status, text)
		assert.Contains(t, end.stderr, settings+" has nothing under `"+key+"`, which erases")
	}
	assert.NotContains(t, r.run("check", "--config", example, "--config", r.file("receivers::box::reread:")).stderr, "erases")
}

func TestTheShippedSettingsSurviveTakingOutTheReread(t *testing.T) {
	r := newRig(t, boxtest.Options{})
	shipped, err := os.ReadFile("../../packaging/otelcol-box/settings.yaml")
	require.NoError(t, err)
	text := regexp.MustCompile(`(?m)^#(receivers:|  )`).ReplaceAllString(string(shipped), "$1")
	for _, takenOut := range []string{`^$`, `- \{from.*`, `reread:`} {
		text = regexp.MustCompile(takenOut).ReplaceAllString(text, "")
		end := r.run("check", "--config", example, "--config", r.file(text))
		assert.Zero(t, end.status, end.stderr)
		assert.Equal(t, takenOut == `^$`, strings.Contains(text, "from:"))
	}
}
