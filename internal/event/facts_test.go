package event

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// The golden files of the root package have the shapes that Box documents. These are their edges.

func factsOf(members string) Facts {
	e := Parse("{" + members + "}")
	return e.Facts()
}

func TestBookmarkNamedAfterASharedLinkHasNoName(t *testing.T) {
	for name, want := range map[string]string{
		"https://example.app.box.com/s/opensesame": "",
		"Example.Box.com/v/opensesame":             "",
		"see box.net/shared/opensesame":            "",
		"sandbox.com/s/overview":                   "sandbox.com/s/overview",
		"box.com/security":                         "box.com/security",
	} {
		assert.Equal(t, want, factsOf(`"source":{"type":"web_link","id":"1","name":"`+name+`"}`).Item.Name)
	}
}

func TestAppItemKeepsItsUserAndItsGroupApart(t *testing.T) {
	f := factsOf(`"source":{"type":"app_item","id":"1","user":{"id":"5"},"group":{"id":6,"name":"Legal"}}`)
	assert.Equal(t, Person{ID: "5"}, f.TargetUser)
	assert.Equal(t, Named{ID: "6", Name: "Legal"}, f.TargetGroup)
}

func TestFailedLoginNamesAnAccountThatHasNoType(t *testing.T) {
	f := factsOf(`"event_type":"FAILED_LOGIN","created_by":{"id":"2"},"source":{"login":"payroll@example.com"}`)
	assert.Equal(t, Person{Email: "payroll@example.com"}, f.User)
}

func TestTwoAppsAreNotMixed(t *testing.T) {
	const source = `"source":{"type":"application","name":"Scanner"},`
	assert.Equal(t, Named{Name: "Scanner"}, factsOf(source+`"additional_details":{"service_id":9,"service_name":"Console"}`).App)
	assert.Equal(t, Named{ID: "9", Name: "Scanner"}, factsOf(source+`"additional_details":{"service_id":9,"service_name":"Scanner"}`).App)
}

func TestNewLinkAccessWinsInAnyOrder(t *testing.T) {
	const before, after = `"security_information":{"accessLevel":"company"}`, `"sharedLinkSettings":{"newVisibilityStatus":"Open"}`
	for _, details := range []string{before + "," + after, after + "," + before} {
		assert.Equal(t, "open", factsOf(`"additional_details":{`+details+`}`).LinkAccess)
	}
}

func TestRoleOfAGroupEventIsACollaborationsOnlyOnAnItem(t *testing.T) {
	const role = `"additional_details":{"role":"Editor"},`
	assert.Equal(t, "editor", factsOf(role+`"event_type":"GROUP_ADD_ITEM","source":{"folder_id":"1"}`).Role)
	assert.Empty(t, factsOf(role+`"event_type":"GROUP_ADD_USER","source":{"type":"user","id":"1"}`).Role)
}

func TestDetailsInsideAStringAreRead(t *testing.T) {
	assert.Equal(t, SeverityError, factsOf(`"additional_details":"{\"shield_alert\":{\"priority\":\"high\"}}"`).Severity)
}

func TestOffsetWithoutAColonIsRead(t *testing.T) {
	assert.Equal(t, time.Date(2026, time.March, 2, 16, 0, 0, 0, time.UTC), Parse(`{"created_at":"2026-03-02T08:00:00-0800"}`).Time)
}
