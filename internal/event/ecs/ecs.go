// Package ecs adds Elastic Common Schema (ECS) attributes to a log record, for `ecs_attributes`. It leaves out the ECS attributes
// that every record already has, such as user.email and file.name.
package ecs

import (
	"cmp"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// Version is the release of the Elastic Common Schema that this package's attribute names and values follow.
const Version = "9.4.0"

// UsualAttributes is how many attributes a caller should preallocate room for before calling PutEvent. Only events with a Box
// Shield alert or a group can need more.
const UsualAttributes = 18

// PutEvent adds the ECS attributes of a Box event to a log record's attribute map.
func PutEvent(to pcommon.Map, e *event.Event, f *event.Facts, enterpriseID string) {
	put(to, classify(f), e.ID, e.Type, enterpriseID)
	putTexts(to, []text{
		{"source.ip", f.Address.IP},
		{"source.geo.country_iso_code", f.Address.Country},
		{"source.geo.region_name", f.Address.Region},
		{"source.geo.city_name", f.Address.City},
		{"user.name", f.User.Email},
		{"user.target.id", f.TargetUser.ID},
		{"user.target.name", f.TargetUser.Email},
		{"user.target.email", f.TargetUser.Email},
		{"user.target.full_name", f.TargetUser.Name},
		{"group.id", f.TargetGroup.ID},
		{"group.name", f.TargetGroup.Name},
		{"file.hash.sha1", f.File.SHA1},
		{"rule.id", f.Alert.RuleID},
		{"rule.name", f.Alert.RuleName},
		{"rule.category", f.Alert.RuleCategory},
	})
	if f.Alert.RiskScore.Present {
		to.PutDouble("event.risk_score", float64(f.Alert.RiskScore.Value))
	}
	putList(to, "related.user", login(f.User), login(f.Admin), login(f.TargetUser), login(f.Item.Owner))
	putList(to, "related.ip", f.Address.IP)
}

// PutReceipt adds the ECS attributes of a receipt, the record that states how many events an hour had. Its event.kind is "metric",
// so that Elastic's views of events and alerts leave it out.
func PutReceipt(to pcommon.Map, id, enterpriseID string) {
	put(to, class{kind: "metric", category: "api", eventType: "info"}, id, record.ReceiptName, enterpriseID)
}

func put(to pcommon.Map, c class, id, action, enterpriseID string) {
	putTexts(to, []text{
		{"ecs.version", Version},
		{"event.module", "box"},
		{"event.kind", c.kind},
		{"event.outcome", c.outcome},
		{"event.id", id},
		{"event.action", action},
		{"organization.id", enterpriseID},
	})
	putList(to, "event.category", c.category)
	putList(to, "event.type", c.eventType)
}

// login returns the value that identifies a person in ECS's related.user: the email address, or the Box user id if there is no
// address. The id of Box's anonymous user is never returned, because it identifies nobody.
func login(p event.Person) string {
	if p.Anonymous() {
		return p.Email
	}
	return cmp.Or(p.Email, p.ID)
}

type text struct{ key, value string }

func putTexts(to pcommon.Map, texts []text) {
	for _, t := range texts {
		if t.value != "" {
			to.PutStr(t.key, t.value)
		}
	}
}

// putList sets an attribute that ECS defines as an array. It skips empty and duplicate values, and sets nothing if all values are
// empty.
func putList(to pcommon.Map, key string, values ...string) {
	if cmp.Or(values...) == "" {
		return
	}
	list := to.PutEmptySlice(key)
	for i, value := range values {
		if value != "" && !slices.Contains(values[:i], value) {
			list.AppendEmpty().SetStr(value)
		}
	}
}
