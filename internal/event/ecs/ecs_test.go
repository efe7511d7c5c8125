package ecs

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/boxreceiver/boxreceiver/internal/event"
)

// `make check-ecs` validates the attributes of every event type against Elastic's schema. The tests here check that the values
// have the right meaning.

func TestEventsGetTheClassThatElasticLooksFor(t *testing.T) {
	for _, c := range []struct {
		eventType, details string
		want               class
	}{
		{"LOGIN", "", class{"event", "authentication", "start", "success"}},
		{"FAILED_LOGIN", "", class{"event", "authentication", "start", "failure"}},
		{"MULTI_FACTOR_AUTH_CHALLENGE_SHOWN", "", class{"event", "authentication", "info", "unknown"}},
		{"DEVICE_TRUST_CHECK_FAILED", `"testMode":true`, class{"event", "authentication", "info", "unknown"}},
		{"MULTI_FACTOR_AUTH_DISABLE", "", class{"event", "iam", "change", "success"}},
		{"NEW_USER", "", class{"event", "iam", "creation", "success"}},
		{"DOWNLOAD", "", class{"event", "file", "access", "success"}},
		{"DELETE", "", class{"event", "file", "deletion", "success"}},
		{"COMMENT_DELETE", "", class{"event", "file", "change", "success"}},
		{"COLLABORATION_REMOVE", "", class{"event", "file", "change", "success"}},
		{"SHIELD_ACCESS_POLICY_DELETED", "", class{"event", "configuration", "deletion", "success"}},
		{"SHIELD_DOWNLOAD_BLOCKED", "", class{"event", "intrusion_detection", "denied", "failure"}},
		{"SHIELD_DOWNLOAD_BLOCKED", `"controlMode":"monitoring"`, class{"event", "intrusion_detection", "allowed", "unknown"}},
		{"SHIELD_ALERT", "", class{"alert", "intrusion_detection", "info", "success"}},
		{"SHIELD_ALERT", `"shield_alert":{"rule_category":"Malicious Content"}`, class{"alert", "malware", "info", "success"}},
		{"FILE_MARKED_MALICIOUS", "", class{"alert", "malware", "info", "success"}},
		{"GROUP_MERGE_FAILED", "", class{"event", "iam", "info", "failure"}},
		{"FROBNICATE", "", class{"event", "api", "info", "unknown"}},
	} {
		e := event.Parse(`{"event_type":"` + c.eventType + `","additional_details":{` + c.details + `}}`)
		facts := e.Facts()
		assert.Equal(t, c.want, classify(&facts), c.eventType, c.details)
	}
}

func TestEachFactGetsItsName(t *testing.T) {
	e := event.Event{ID: "e-1", Type: "SHIELD_ALERT"}
	editor := event.Person{ID: "5", Email: "editor@example.com"}
	attributes := pcommon.NewMap()
	PutEvent(attributes, &e, &event.Facts{
		Kind:        event.KindOf(e.Type),
		User:        editor,
		Admin:       event.Person{ID: "4"},
		TargetUser:  event.Person{ID: "6", Email: "guest@example.org", Name: "Guest"},
		TargetGroup: event.Named{ID: "7", Name: "Legal"},
		Address:     event.Address{IP: "192.0.2.1", Country: "NO", Region: "Vestland", City: "Bergen"},
		Item:        event.Item{Owner: editor},
		File:        event.File{SHA1: "0a1b"},
		Alert:       event.Alert{RuleID: "8", RuleName: "Travel", RuleCategory: "Suspicious Sessions", RiskScore: event.Integer{Value: 64, Present: true}},
	}, "81")
	assert.Equal(t, map[string]any{
		"ecs.version": "9.4.0", "event.module": "box", "organization.id": "81", "event.id": "e-1", "event.action": "SHIELD_ALERT",
		"event.kind": "alert", "event.category": []any{"intrusion_detection"}, "event.type": []any{"info"}, "event.outcome": "success",
		"source.ip": "192.0.2.1", "source.geo.country_iso_code": "NO", "source.geo.region_name": "Vestland", "source.geo.city_name": "Bergen",
		"user.name": "editor@example.com", "user.target.id": "6", "user.target.name": "guest@example.org",
		"user.target.email": "guest@example.org", "user.target.full_name": "Guest", "group.id": "7", "group.name": "Legal",
		"file.hash.sha1": "0a1b", "rule.id": "8", "rule.name": "Travel", "rule.category": "Suspicious Sessions", "event.risk_score": 64.0,
		"related.user": []any{"editor@example.com", "4", "guest@example.org"}, "related.ip": []any{"192.0.2.1"},
	}, attributes.AsRaw())
}
