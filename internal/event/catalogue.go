package event

import (
	_ "embed"
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// CategoryThreat is the category of events in which Box Shield or a partner's security product detected or blocked something.
const CategoryThreat = "threat"

// These constants say how the action in an event ended. OutcomeMonitored means that the action broke a Box security policy but was
// not blocked, because the policy is set only to report violations.
const (
	OutcomeSuccess   = "success"
	OutcomeFailure   = "failure"
	OutcomeBlocked   = "blocked"
	OutcomeMonitored = "monitored"
)

// Kind holds the classification that follows from an event's type alone, such as its category and outcome.
type Kind struct {
	// Name is the log record's OpenTelemetry event name: "box." and the event type in lower case, such as "box.login".
	Name     string
	Category string
	// Outcome is one of the Outcome constants. It is empty ("-" in catalogue.tsv) if Box uses the same event type whether the
	// attempt succeeds or fails.
	Outcome string
	// Streams says which of Box's event feeds carry the event type: "enterprise" (the admin log of the whole company), "user" (one
	// user's own feed) or "both". It is empty for an event type that the receiver does not know.
	Streams string
	// Verb is the action, Object is what was acted on, and Part is the part of the object, if any. Deleting a comment on a file has
	// Verb "delete", Object "item" and Part "comment". All three are empty for an unknown event type.
	Verb, Object, Part string

	// violation is set if the event type's name contains VIOLATION. Such a breach of policy gets a severity of at least warning.
	violation bool
}

// Effect returns the verb for what an event did to its object as a whole, such as a file. This is normally Kind.Verb. But if the
// event created or deleted only a part of the object, such as a comment on the file, Effect returns "update".
func (k *Kind) Effect() string {
	if k.Part != "" && (k.Verb == "create" || k.Verb == "delete") {
		return "update"
	}
	return k.Verb
}

//go:embed catalogue.tsv
var catalogueTSV string

var catalogue = readCatalogue()

func readCatalogue() map[string]Kind {
	kinds := map[string]Kind{}
	_, rows, _ := strings.Cut(catalogueTSV, "\n")
	for row := range strings.Lines(rows) {
		cells := strings.Fields(row)
		kind := namedKind(cells[0])
		kind.Streams, kind.Category, kind.Outcome, kind.Verb = cells[1], cells[2], strings.TrimPrefix(cells[3], "-"), cells[4]
		kind.Object, kind.Part, _ = strings.Cut(cells[5], ".")
		kinds[cells[0]] = kind
	}
	return kinds
}

// families maps prefixes of event type names to categories, such as GROUP_ to "group". It is used to guess the category of an
// event type that the receiver does not know. The first matching prefix wins.
var families = []struct {
	category string
	prefixes []string
}{
	{"ai", []string{"BOX_AI_", "AI_"}},
	{"governance", []string{"SHIELD_ACCESS_POLICY_", "SHIELD_JUSTIFICATION_"}},
	{CategoryThreat, []string{"SHIELD_", "EDR_"}},
	{"sign", []string{"SIGN_", "SIGNER_"}},
	{"workflow", []string{"WORKFLOW_", "TASK_", "CONTENT_WORKFLOW_AUTOMATION_"}},
	{"governance", []string{"LEGAL_HOLD_", "RETENTION_", "DATA_RETENTION_", "CONTENT_WORKFLOW_", "WATERMARK_", "TERMS_OF_SERVICE_"}},
	{"authentication", []string{"LOGIN_", "OAUTH2_", "USER_AUTHENTICATE_", "DEVICE_TRUST_", "MULTI_FACTOR_AUTH_"}},
	{"application", []string{"APPLICATION_", "ENTERPRISE_APP_"}},
	{"admin", []string{"ADMIN_", "INTERNAL_ADMIN_", "SELF_SERVICE_SSO_", "METADATA_TEMPLATE_", "CONTENT_RECOVERY_"}},
	{"group", []string{"GROUP_"}},
	{"user", []string{"USER_", "EMAIL_ALIAS_"}},
	{"sharing", []string{"COLLABORATION_", "COLLAB_", "SHARE_", "SHARED_", "ITEM_SHARED_", "FILE_REQUEST_"}},
	{"content", []string{"ITEM_", "FILE_", "FOLDER_", "COMMENT_", "COLLECTION_", "METADATA_", "ANNOTATION", "LOCK_", "TAG_", "DRIVE_"}},
}

// outcomeWords maps words in event type names to outcomes, such as DENIED to "blocked". It is used to guess the outcome of an
// event type that the receiver does not know. The first matching row wins, so a name with both CREATE and FAILED is a failure.
var outcomeWords = []struct {
	outcome string
	words   []string
}{
	{OutcomeBlocked, []string{"BLOCKED", "DENIED"}},
	{OutcomeFailure, []string{"FAILED", "FAILURE", "INVALID"}},
	{OutcomeSuccess, strings.Fields(`CREATE CREATED UPDATE UPDATED EDIT EDITED DELETE DELETED ADD ADDED
		REMOVE REMOVED ENABLE ENABLED DISABLE DISABLED COMPLETED SUCCEEDED SUCCESS`)},
}

// KindOf returns an event type's classification, such as its category and outcome, as listed in catalogue.tsv. For a type that is
// not listed, it guesses the category and outcome from the type's name.
func KindOf(eventType string) Kind {
	if kind, ok := catalogue[eventType]; ok {
		return kind
	}
	kind, upper := namedKind(eventType), strings.ToUpper(eventType)
	kind.Category, kind.Outcome = inferCategory(upper), inferOutcome(upper)
	return kind
}

func namedKind(eventType string) Kind {
	return Kind{Name: eventName(eventType), violation: strings.Contains(strings.ToUpper(eventType), "VIOLATION")}
}

func inferCategory(eventType string) string {
	// An event type named SHIELD_*_JUSTIFIED means that Box Shield allowed an action after the user gave a reason. Put it in the
	// "governance" category here, because its SHIELD_ prefix would otherwise put it in "threat".
	if strings.HasPrefix(eventType, "SHIELD_") && strings.HasSuffix(eventType, "_JUSTIFIED") {
		return "governance"
	}
	for _, family := range families {
		if slices.ContainsFunc(family.prefixes, func(p string) bool { return strings.HasPrefix(eventType, p) }) {
			return family.category
		}
	}
	return "other"
}

func inferOutcome(eventType string) string {
	for _, row := range outcomeWords {
		for word := range strings.SplitSeq(eventType, "_") {
			if slices.Contains(row.words, word) {
				return row.outcome
			}
		}
	}
	return ""
}

func eventName(eventType string) string {
	if eventType == "" {
		return ""
	}
	return "box." + strings.ToLower(eventType)
}

// Types returns the sorted names of all Box event types that the receiver knows, which are listed in catalogue.tsv.
func Types() []string {
	return slices.Sorted(maps.Keys(catalogue))
}

// spellings lists the event types that are known under two names. The first name of each pair is the one in Box's API
// specification.
var spellings = [][2]string{
	{"ENABLE_MULTI_FACTOR_AUTH", "MULTI_FACTOR_AUTH_ENABLE"},
	{"DISABLE_MULTI_FACTOR_AUTH", "MULTI_FACTOR_AUTH_DISABLE"},
	{"BOX_AI_USER_FAILED_REQUEST", "BOX_AI_USER_REQUEST_FAILED"},
	{"SIGN_DOCUMENT_VIEWED_BY_SIGNED", "SIGN_DOCUMENT_VIEWED_BY_SIGNER"},
}

// OtherSpelling returns the other name of an event type that Box spells in two ways, or "" if the type has only one name.
func OtherSpelling(eventType string) string {
	for _, pair := range spellings {
		if i := slices.Index(pair[:], eventType); i >= 0 {
			return pair[1-i]
		}
	}
	return ""
}

// NearestType returns the known Box event type whose name is closest to eventType by edit distance, as a suggestion for a typo.
func NearestType(eventType string) string {
	return slices.MinFunc(Types(), func(a, b string) int {
		return levenshtein.ComputeDistance(eventType, a) - levenshtein.ComputeDistance(eventType, b)
	})
}
