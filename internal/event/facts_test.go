package event

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// The root package's golden files cover the event shapes that Box documents. The tests here cover the corner cases of those
// shapes.

func factsOf(members string) Facts {
	e := Parse("{" + members + "}")
	return e.Facts()
}

func TestBookmarkNamedAfterASharedLinkHasNoName(t *testing.T) {
	for name, want := range map[string]string{
		"https://example.app.box.com/s/opensesame":                 "",
		"Example.Box.com/v/opensesame":                             "",
		"see box.net/shared/opensesame":                            "",
		"app.box.com/file/17?s=opensesame":                         "",
		"example.org/?url=https%3A%2F%2Fbox.com%2Fs%2Fopensesame":  "",
		"app.box.com/index.php?rm=download&shared_name=opensesame": "",
		"app.box.com?s=opensesame":                                 "",
		"example.org/?url=app.box.com%252Fs%252Fopensesame":        "",
		"https___example.box.com_s_opensesame.url":                 "",
		"example.box-gov.com/s/opensesame":                         "",
		"box.com_setup_s.pdf":                                      "box.com_setup_s.pdf",
		"sandbox.com/s/overview":                                   "sandbox.com/s/overview",
		"box.com/security":                                         "box.com/security",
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

func alertOf(members string) string { return `"additional_details":{"shield_alert":{` + members + `}}` }

func TestAlertsItemIsItsMalwareElseItsUploadElseWhereItsAddressIsFrom(t *testing.T) {
	const (
		malware    = `"malware_info":{"file_info":{"id":1,"name":"a.exe"}},`
		upload     = `"upload_activity":{"item_id":"2","item_name":"b.exe"},`
		activities = `"alert_activities":[{"item_type":"file","item_id":"3"},{"item_type":"folder","item_id":"4","ip_info":{"ip":"192.0.2.1"}}]`
	)
	for summary, want := range map[string]Item{
		upload + malware + activities: {Type: "file", ID: "1", Name: "a.exe"},
		upload + activities:           {Type: "file", ID: "2", Name: "b.exe"},
		activities:                    {Type: "folder", ID: "4"},
	} {
		assert.Equal(t, want, factsOf(alertOf(`"alert_summary":{`+summary+`}`)).Item, summary)
	}
}

func TestWhatTheEventNamesItselfWinsOverItsBlocks(t *testing.T) {
	for _, block := range []string{
		`"shield_alert":{"malware_info":{"file_id":2,"file_size_bytes":9},"alert_summary":{"upload_activity":{"service_name":"Drive"}}}`,
		`"sign_request":{"files":[{"id":"2","type":"file","parent":{"id":"3"}}]}`,
		`"shield_justification":{"item":{"id":2,"type":"file","size":9}}`,
	} {
		f := factsOf(`"source":{"file_id":"1"},"additional_details":{` + block + `,"service_id":7}`)
		assert.Equal(t, Item{Type: "file", ID: "1"}, f.Item, block)
		assert.Zero(t, f.File, block)
		assert.Equal(t, Named{ID: "7"}, f.App, block)
	}
}

func TestTwoMentionsCompleteEachOtherOnlyForOnePerson(t *testing.T) {
	const creator = `"created_by":{"id":"5","login":"editor@example.com"},`
	whole := Person{ID: "5", Email: "editor@example.com", Name: "Editor"}
	for members, want := range map[string]Person{
		`"source":{"type":"user","id":5,"name":"Editor"}`:                             whole,
		`"event_type":"FAILED_LOGIN","source":{"type":"user","id":5,"name":"Editor"}`: whole,
		`"event_type":"FAILED_LOGIN","source":{"type":"user","id":6}`:                 {ID: "6"},
		alertOf(`"user":{"email":"editor@example.com","name":"Editor"}`):              whole,
		alertOf(`"user":{"name":"Editor"}`):                                           {ID: "5", Email: "editor@example.com"},
		`"event_type":"FAILED_LOGIN","source":{"type":"user","id":2}`:                 {ID: "5", Email: "editor@example.com"},
		alertOf(`"user":{"email":"other@example.com"}`):                               {Email: "other@example.com"},
	} {
		assert.Equal(t, want, factsOf(creator+members).User, members)
	}
}

func TestSignerIsNotMixedWithTheUserOfTheSource(t *testing.T) {
	const source = `"source":{"type":"user","id":"5"},"additional_details":{"sign_request":{"signer":`
	assert.Equal(t, Person{ID: "5"}, factsOf(source+`{"login":"other@example.org"}}}`).TargetUser)
	assert.Equal(t, Person{ID: "5", Name: "Signer"}, factsOf(source+`{"id":5,"name":"Signer"}}}`).TargetUser)
}

func TestWrongCodeIsAboutItsAccountWhenNobodyIsNamedAsItsCreator(t *testing.T) {
	f := factsOf(`"event_type":"MULTI_FACTOR_AUTH_INVALID_CODE","created_by":null,"source":{"type":"user","id":"5"}`)
	assert.Equal(t, Person{ID: "5"}, f.User)
}

func TestItemOfABlockIsReadWhateverItsTypeLooksLike(t *testing.T) {
	for block, want := range map[string]Item{
		`"shield_justification":{"item":{"id":5,"name":"a.pdf"}}`: {ID: "5", Name: "a.pdf"},
		`"sign_request":{"files":[{"id":5,"type":"FILE"}]}`:       {Type: "file", ID: "5"},
	} {
		assert.Equal(t, want, factsOf(`"additional_details":{`+block+`}`).Item)
	}
}

func TestModeCountsOnlyInBoxsOwnBlocks(t *testing.T) {
	for details, want := range map[string]string{
		`"device_trust_check_failed":{"testMode":true}`:            OutcomeMonitored,
		`"device_trust_check_failed":{"controlMode":"MONITORING"}`: OutcomeMonitored,
		`"device_trust_check_failed":{"testMode":"false"}`:         OutcomeFailure,
		`"metadata":{"testMode":"true"}`:                           OutcomeFailure,
	} {
		assert.Equal(t, want, factsOf(`"event_type":"DEVICE_TRUST_CHECK_FAILED","additional_details":{`+details+`}`).Outcome, details)
	}
}

func TestOnlyContentIsReachedThroughALink(t *testing.T) {
	for members, want := range map[string]bool{
		`"event_type":"EDIT","additional_details":{"shared_link_id":"x"}`:                                                true,
		`"event_type":"PREVIEW","additional_details":{"security_information":{"accessFromSharedObject":{"sharedId":1}}}`: true,
		`"event_type":"EDIT","additional_details":{"shared_link_id":""}`:                                                 false,
		`"event_type":"EDIT","source":{"type":"file","id":"1","shared_link":{"access":"open"}}`:                          false,
		`"event_type":"SHARE","additional_details":{"shared_link_id":"x"}`:                                               false,
	} {
		assert.Equal(t, want, factsOf(members).LinkUsed, members)
	}
}

func TestOddValueCostsNoOtherFact(t *testing.T) {
	const deep = 1_000_000
	for name, odd := range map[string]string{
		"malformed": `01`,
		"missing":   ``,
		"deep":      strings.Repeat("[", deep) + strings.Repeat("]", deep),
		"long":      `[` + strings.Repeat("0,", deep) + `0]`,
	} {
		f := factsOf(`"source":{"odd":` + odd + `,"file_id":"1"},"created_by":{"id":"5"}`)
		assert.Equal(t, "1", f.Item.ID, name)
		assert.Equal(t, "5", f.User.ID, name)
	}
}
