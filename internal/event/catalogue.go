package event

import (
	_ "embed"
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// CategoryThreat is the category of what Shield and its partners find or stop.
const CategoryThreat = "threat"

// The outcomes. A monitored event is one that a policy would have refused, if it did not only watch.
const (
	OutcomeSuccess   = "success"
	OutcomeFailure   = "failure"
	OutcomeBlocked   = "blocked"
	OutcomeMonitored = "monitored"
)

// Kind is what follows from an event's type alone.
type Kind struct {
	// Name is the OpenTelemetry event name.
	Name     string
	Category string
	// Outcome is empty, and "-" in the catalogue, if Box gives an attempt the same type however it ends.
	Outcome string
	// Streams is "enterprise", "user" or "both", and empty for a type that the catalogue lacks.
	Streams string
	// Verb is what was done or tried, Object to what, and Part to which part of that, if not to the whole:
	// the catalogue's "delete item.comment". They too are empty for a type that it lacks.
	Verb, Object, Part string

	// violation marks a breach of a policy, which is worth a warning.
	violation bool
}

// Effect is the verb as it applies to the whole object: to create or delete a part is to update the whole.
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

// families gives an unknown type its category. The first prefix that matches wins.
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

// outcomeWords gives an unknown type its outcome. The first row with a word of its name wins.
var outcomeWords = []struct {
	outcome string
	words   []string
}{
	{OutcomeBlocked, []string{"BLOCKED", "DENIED"}},
	{OutcomeFailure, []string{"FAILED", "FAILURE", "INVALID"}},
	{OutcomeSuccess, strings.Fields(`CREATE CREATED UPDATE UPDATED EDIT EDITED DELETE DELETED ADD ADDED
		REMOVE REMOVED ENABLE ENABLED DISABLE DISABLED COMPLETED SUCCEEDED SUCCESS`)},
}

// KindOf looks a type up, or infers from its name what is plain.
func KindOf(eventType string) Kind {
	if kind, ok := catalogue[eventType]; ok {
		return kind
	}
	kind, upper := namedKind(eventType), strings.ToUpper(eventType)
	kind.Category, kind.Outcome = inferCategory(upper), inferOutcome(upper)
	return kind
}

// namedKind has what follows from the name of any type, in the catalogue or not.
func namedKind(eventType string) Kind {
	return Kind{Name: eventName(eventType), violation: strings.Contains(strings.ToUpper(eventType), "VIOLATION")}
}

func inferCategory(eventType string) string {
	// Shield let the user go on, who gave a reason. That is no threat, though its name starts like one.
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

// Types lists the catalogue in order of name.
func Types() []string {
	return slices.Sorted(maps.Keys(catalogue))
}

// spellings pairs a name in Box's specification with another under which the same event is known.
var spellings = [][2]string{
	{"ENABLE_MULTI_FACTOR_AUTH", "MULTI_FACTOR_AUTH_ENABLE"},
	{"DISABLE_MULTI_FACTOR_AUTH", "MULTI_FACTOR_AUTH_DISABLE"},
	{"BOX_AI_USER_FAILED_REQUEST", "BOX_AI_USER_REQUEST_FAILED"},
	{"SIGN_DOCUMENT_VIEWED_BY_SIGNED", "SIGN_DOCUMENT_VIEWED_BY_SIGNER"},
}

// OtherSpelling returns the second name of a type that Box spells in two ways, or else nothing.
func OtherSpelling(eventType string) string {
	for _, pair := range spellings {
		if i := slices.Index(pair[:], eventType); i >= 0 {
			return pair[1-i]
		}
	}
	return ""
}

// NearestType returns the known type that is spelled most like eventType.
func NearestType(eventType string) string {
	return slices.MinFunc(Types(), func(a, b string) int {
		return levenshtein.ComputeDistance(eventType, a) - levenshtein.ComputeDistance(eventType, b)
	})
}
