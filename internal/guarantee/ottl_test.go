package guarantee

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

func TestStatementsThatCanEmptyTheBodyAreFound(t *testing.T) {
	for statement, want := range map[string]bool{
		`set(log.body, "")`:                                                     true,
		`set(body,nil) where attributes["a"] == "b"`:                            true,
		` set ( log.body.string , log.attributes["message"] )`:                  true,
		`set(value = "", target = log.body)`:                                    true,
		`set(log.body, ParseJSON(log.body)["source"])`:                          true,
		`set(log.body, Concat([log.attributes["a"], log.attributes["b"]], ""))`: true,
		`set(log.body, Format("%s", [log.attributes["a"]]))`:                    true,
		`set(log.body, Substring(log.body, 0, 0))`:                              true,
		`set(log.body, {})`:                                                     true,
		`clear(log.body)`:                                                       true,
		`keep_keys(log.body, [])`:                                               true,
		`delete_matching_keys(log.body, ".*")`:                                  true,
		`replace_match(log.body, "*", "")`:                                      true,
		`replace_pattern(log.body, "^.*PREVIEW.*$", "")`:                        true,
		`replace_pattern(log.body, "(?s)(x|\\{.*)", "")`:                        true,
		`replace_pattern(log.body, "[^@]+(@?)", "$1")`:                          true,
		`replace_pattern(log.body, log.cache["pattern"], "")`:                   true,

		`set(log.attributes["copy"], log.body)`:                                  false,
		`set(log.attributes["a"], "set(log.body, nil)") where log.body == ""`:    false,
		`set(log.body["secret"], "")`:                                            false,
		`set(log.body, "a, \"b\")")`:                                             false,
		`set(log.body, ParseJSON(log.body))`:                                     false,
		`set(log.body, Concat([log.attributes["a"], log.body], ""))`:             false,
		`set(log.body, Concat([log.attributes["a"], log.attributes["b"]], " "))`: false,
		`set(log.body, Format("box: %s", [log.attributes["a"]]))`:                false,
		`set(log.body, {"event": log.body})`:                                     false,
		`set(log.body, Base64Encode(log.body))`:                                  false,
		`delete_key(log.body, "additional_details")`:                             false,
		`replace_pattern(log.body, ".*", "${1}MASKED")`:                          false,
		`replace_pattern(log.body, "\\d{3}-\\d{4}", "")`:                         false,
		`replace_pattern(log.body, "\"login\":\"[^\"]*\",", "")`:                 false,
		`set(`: false,
		``:     false,
	} {
		assert.Equal(t, want, canEmptyBody(statement), statement)
	}
}

func TestATransformIsJudgedByItsLogStatementsInEitherStyle(t *testing.T) {
	empties := verdict{finding.Warn, "can empty the body"}
	judgeEach(t, asTheOnly("processors"), map[string]verdict{
		`transform: log_statements: ['set(log.severity_text, "")', 'set(log.body, "")']`:      empties,
		`transform: log_statements: [{context: log, statements: ['set(body, nil)']}]`:         empties,
		`transform: log_statements: [{context: log, statements: ['set(severity_text, "")']}]`: safe,
		`transform: trace_statements: ['set(span.name, "")']`:                                 safe,
	})
}
