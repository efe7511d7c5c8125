package boxreceiver

import (
	"math"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/boxreceiver/boxreceiver/internal/event"
	"github.com/boxreceiver/boxreceiver/internal/event/ecs"
	"github.com/boxreceiver/boxreceiver/internal/event/mapbody"
	"github.com/boxreceiver/boxreceiver/internal/metadata"
	"github.com/boxreceiver/boxreceiver/internal/record"
)

// converter builds OpenTelemetry log records from Box events and from receipts. A receipt is a record that the receiver itself
// issues, with an hour's event count.
type converter struct {
	enterpriseID string
	bodyFormat   BodyFormat
	internal     event.Domains
	withECS      bool
}

func newConverter(config *Config, internal event.Domains, enterpriseID string) converter {
	return converter{enterpriseID: enterpriseID, bodyFormat: config.BodyFormat, internal: internal, withECS: config.ECSAttributes}
}

var severities = [...]struct {
	number plog.SeverityNumber
	text   string
}{
	event.SeverityInfo:  {plog.SeverityNumberInfo, "INFO"},
	event.SeverityWarn:  {plog.SeverityNumberWarn, "WARN"},
	event.SeverityError: {plog.SeverityNumberError, "ERROR"},
}

func (c converter) toLogs(records []record.Record) plog.Logs {
	logs := plog.NewLogs()
	var into plog.LogRecordSlice
	var streamType string
	for i := range records {
		if i == 0 || records[i].Stream != streamType {
			streamType = records[i].Stream
			into = c.addResource(logs, streamType)
			into.EnsureCapacity(len(records) - i)
		}
		c.fill(into.AppendEmpty(), &records[i])
	}
	return logs
}

func (c converter) addResource(logs plog.Logs, streamType string) plog.LogRecordSlice {
	resourceLogs := logs.ResourceLogs().AppendEmpty()
	resource := resourceLogs.Resource().Attributes()
	resource.PutStr("service.name", "box")
	resource.PutStr("box.stream.type", streamType)
	if c.enterpriseID != "" {
		resource.PutStr("box.enterprise.id", c.enterpriseID)
	}
	scopeLogs := resourceLogs.ScopeLogs().AppendEmpty()
	scopeLogs.Scope().SetName(metadata.ScopeName)
	return scopeLogs.LogRecords()
}

func (c converter) fill(log plog.LogRecord, r *record.Record) {
	log.SetObservedTimestamp(pcommon.NewTimestampFromTime(r.Observed))
	// Leave the log record's timestamp unset if the event's created_at does not fit OTLP's nanoseconds since 1970, where it would
	// wrap around to a wrong time.
	if seconds := r.Time.Unix(); seconds > 0 && seconds < math.MaxInt64/int64(time.Second) {
		log.SetTimestamp(pcommon.NewTimestampFromTime(r.Time))
	}
	if r.Receipt != nil {
		c.fillReceipt(log, r)
		return
	}
	if c.bodyFormat != BodyFormatMap || !mapbody.Set(log.Body(), r.Raw) {
		log.Body().SetStr(r.Raw)
	}
	facts := r.Facts()
	log.SetEventName(facts.Name)
	log.SetSeverityNumber(severities[facts.Severity].number)
	log.SetSeverityText(severities[facts.Severity].text)
	c.putAttributes(log.Attributes(), r, &facts)
	if c.withECS {
		ecs.PutEvent(log.Attributes(), r.Event, &facts, c.enterpriseID)
	}
}

func (c converter) fillReceipt(log plog.LogRecord, r *record.Record) {
	log.SetEventName(record.ReceiptName)
	log.SetSeverityNumber(plog.SeverityNumberInfo)
	log.SetSeverityText("INFO")
	log.Body().SetStr(r.Raw)
	log.Attributes().PutStr("log.record.uid", r.ID)
	log.Attributes().PutInt("box.receipt.events", int64(r.Receipt.Events))
	if r.Receipt.Compared {
		log.Attributes().PutInt("box.receipt.recovered", int64(r.Receipt.Recovered))
	}
	if r.Receipt.Unconfirmed > 0 {
		log.Attributes().PutInt("box.receipt.unconfirmed", int64(r.Receipt.Unconfirmed))
	}
	if !r.Receipt.Since.IsZero() {
		log.Attributes().PutInt("box.receipt.since", r.Receipt.Since.Unix())
	}
	if c.withECS {
		ecs.PutReceipt(log.Attributes(), r.ID, c.enterpriseID)
	}
}

type textAttribute struct{ key, value string }

// attributeCapacity estimates how many attributes an event's log record will have, so that the attribute map can be allocated
// once. texts are the event's string attributes, of which only the non-empty ones are written.
func (c converter) attributeCapacity(texts []textAttribute) int {
	// Reserve room for the few numeric and boolean attributes that an event usually has, besides its text attributes.
	n := 3
	if c.withECS {
		n += ecs.UsualAttributes
	}
	for i := range texts {
		if texts[i].value != "" {
			n++
		}
	}
	return n
}

func (c converter) putAttributes(attributes pcommon.Map, r *record.Record, f *event.Facts) {
	texts := [...]textAttribute{
		{"log.record.uid", r.ID},
		{"box.event.type", r.Type},
		{"box.event.category", f.Category},
		{"box.event.outcome", f.Outcome},
		{"session.id", f.SessionID},
		{"user.id", f.User.ID},
		{"user.email", f.User.Email},
		{"user.full_name", f.User.Name},
		{"box.admin.id", f.Admin.ID},
		{"box.admin.email", f.Admin.Email},
		{"box.admin.full_name", f.Admin.Name},
		{"client.address", f.Address.IP},
		{"geo.country.iso_code", f.Address.Country},
		{"geo.locality.name", f.Address.City},
		{"box.item.type", f.Item.Type},
		{"box.item.id", f.Item.ID},
		{"box.item.name", f.Item.Name},
		{"box.item.parent.id", f.Item.Parent.ID},
		{"box.item.parent.name", f.Item.Parent.Name},
		{"box.item.owner.id", f.Item.Owner.ID},
		{"box.item.owner.email", f.Item.Owner.Email},
		{"box.item.classification", f.Item.Classification},
		{"file.name", f.File.Name},
		{"file.extension", f.File.Extension},
		{"file.directory", f.File.Directory},
		{"box.file.sha1", f.File.SHA1},
		{"box.target.user.id", f.TargetUser.ID},
		{"box.target.user.email", f.TargetUser.Email},
		{"box.target.user.full_name", f.TargetUser.Name},
		{"box.target.group.id", f.TargetGroup.ID},
		{"box.target.group.name", f.TargetGroup.Name},
		{"box.collaboration.role", f.Role},
		{"box.shared_link.access", f.LinkAccess},
		{"box.app.id", f.App.ID},
		{"box.app.name", f.App.Name},
		{"security_rule.uuid", f.Alert.RuleID},
		{"security_rule.name", f.Alert.RuleName},
		{"security_rule.category", f.Alert.RuleCategory},
		{"box.shield.alert_id", f.Alert.ID},
		{"box.shield.priority", f.Alert.Priority},
		{"box.shield.description", f.Alert.Description},
		{"box.malware.name", f.Alert.MalwareName},
		{"gen_ai.agent.id", f.AI.AgentID},
		{"box.ai.confidence", f.AI.Confidence},
		{"box.ai.action", f.AI.Action},
	}
	flags := [...]struct {
		key   string
		value event.Flag
	}{
		{"box.event.recovered", event.OnlyIf(r.Recovered)},
		{"box.user.anonymous", event.OnlyIf(f.User.Anonymous())},
		{"box.user.app_account", event.OnlyIf(f.User.AppAccount())},
		{"box.target.user.app_account", event.OnlyIf(f.TargetUser.AppAccount())},
		{"box.user.external", c.internal.External(f.User.Email)},
		{"box.target.user.external", c.internal.External(f.TargetUser.Email)},
		{"box.collaboration.by_admin", f.ByAdmin},
		{"box.shared_link.used", event.OnlyIf(f.LinkUsed)},
		{"box.shield.user_restricted", f.Alert.UserRestricted},
	}
	attributes.EnsureCapacity(c.attributeCapacity(texts[:]))
	for i := range texts {
		if text := &texts[i]; text.value != "" {
			attributes.PutStr(text.key, text.value)
		}
	}
	if f.File.Size.Present {
		attributes.PutInt("file.size", f.File.Size.Value)
	}
	if f.Alert.RiskScore.Present {
		attributes.PutInt("box.shield.risk_score", f.Alert.RiskScore.Value)
	}
	for _, flag := range flags {
		if flag.value.Present {
			attributes.PutBool(flag.key, flag.value.Value)
		}
	}
}
