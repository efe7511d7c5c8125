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

// The outcomes of an event. OutcomeMonitored means that a policy in monitoring mode would have blocked the action if it were
// enforced.
const (
	OutcomeSuccess   = "success"
	OutcomeFailure   = "failure"
	OutcomeBlocked   = "blocked"
	OutcomeMonitored = "monitored"
)

// Kind holds the classification that follows from an event's type alone, such as its category and outcome.
type Kind struct {
	// Name is the OpenTelemetry event name.
	Name     string
	Category string
	// Outcome is one of the Outcome constants. It is empty ("-" in catalogue.tsv) if Box uses the same event type whether the
	// attempt succeeds or fails.
	Outcome string
	// Streams says which of Box's streams carry the event type: "enterprise", "user" or "both". It is empty for an unknown type.
	Streams string
	// Verb is the action, Object is what was acted on, and Part is the part of the object, if any. Deleting a comment on a file has
	// Verb "delete", Object "item" and Part "comment". All three are empty for an unknown event type.
	Verb, Object, Part string

	// violation is set if the event type's name contains VIOLATION. Such a breach of policy gets a severity of at least warning.
	violation bool
}

// Effect returns what the event did to the object as a whole. That is the event type's verb, except that creating or deleting a
// part, such as a comment on a file, is an "update" of the file.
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

// families guesses the category of an event type that the receiver does not know from the prefix of its name. The first matching
// prefix wins.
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

// outcomeWords guesses the outcome of an event type that the receiver does not know from the words in its name. The first matching
// row wins.
var outcomeWords = []struct {
	outcome string
	words   []string
}{
	{OutcomeBlocked, []string{"BLOCKED", "DENIED"}},
	{OutcomeFailure, []string{"FAILED", "FAILURE", "INVALID"}},
	{OutcomeSuccess, strings.Fields(`CREATE CREATED UPDATE UPDATED EDIT EDITED DELETE DELETED ADD ADDED
		REMOVE REMOVED ENABLE ENABLED DISABLE DISABLED COMPLETED SUCCEEDED SUCCESS`)},
}

// KindOf returns the classification of an event type from the catalogue. For an unknown type, it infers the category and outcome
// from the name.
func KindOf(eventType string) Kind {
	if kind, ok := catalogue[eventType]; ok {
		return kind
	}
	kind, upper := namedKind(eventType), strings.ToUpper(eventType)
	kind.Category, kind.Outcome = inferCategory(upper), inferOutcome(upper)
	return kind
}

// namedKind returns a Kind with only the fields that are derived from the event type's name: the OpenTelemetry event name and the
// violation flag.
func namedKind(eventType string) Kind {
	return Kind{Name: eventName(eventType), violation: strings.Contains(strings.ToUpper(eventType), "VIOLATION")}
}

func inferCategory(eventType string) string {
	// SHIELD_*_JUSTIFIED means that Shield allowed an action after the user gave a reason. That is governance, although other
	// SHIELD_ types are threats.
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

// Types returns the names of all event types in the catalogue, sorted.
func Types() []string {
	return slices.Sorted(maps.Keys(catalogue))
}

// spellings pairs an event type's name in Box's API specification with a second name under which the same event is known.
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

// NearestType returns the catalogue's event type with the smallest edit distance to eventType, as a suggestion for a typo.
func NearestType(eventType string) string {
	return slices.MinFunc(Types(), func(a, b string) int {
		return levenshtein.ComputeDistance(eventType, a) - levenshtein.ComputeDistance(eventType, b)
	})
}
