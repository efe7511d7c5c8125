package guarantee

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
)

// This file reads just enough of OTTL, the transform processor's language, to tell whether a statement can empty a record's body.
// OTTL's own parser would add its dependencies to every collector that has the pipelinecheck converter.

// wholeBody matches the OTTL paths of a log record's whole body.
var wholeBody = regexp.MustCompile(`^(log\.)?body(\.string)?$`)

// canEmptyBody reports whether an OTTL statement writes to the whole body, in any way that is not known to leave something there.
// It ignores a `where` clause, which some event may meet.
func canEmptyBody(statement string) bool {
	editor := parseCall(statement)
	if !wholeBody.MatchString(editor.argument(0, "target")) {
		return false
	}
	switch editor.name {
	case "set":
		return !neverEmpty(editor.argument(1, "value"))
	case "replace_pattern":
		keepsText := hasTextBesides(groupReference, editor.argument(2, "replacement")) && editor.argument(3, "function") == ""
		return !keepsText && canMatchFromBrace(editor.argument(1, "regex_pattern"))
	case "replace_match":
		return !hasTextBesides(groupReference, editor.argument(2, "replacement")) || editor.argument(3, "function") != ""
	case "delete_key", "flatten", "merge_maps", "replace_all_matches", "replace_all_patterns", "stringify_all", "truncate_all":
		// These editors work on a body that is a map, and remove at most one of an event's keys.
		return false
	default:
		return true
	}
}

// neverEmpty reports whether an OTTL expression is known to have a value other than nil and the empty string, provided that the
// body has one.
func neverEmpty(expression string) bool {
	switch converter := parseCall(expression); converter.name {
	case "":
		return wholeBody.MatchString(expression) || literal(expression) != ""
	case "ParseJSON", "String", "ToLowerCase", "ToUpperCase", "SHA256":
		return neverEmpty(converter.argument(0, "target")) && converter.rest == ""
	case "Format":
		return hasTextBesides(formatVerb, converter.argument(0, "format"))
	case "Concat":
		items, _ := splitList(strings.TrimPrefix(converter.argument(0, "vals"), "["))
		return slices.ContainsFunc(items, neverEmpty) || len(items) > 1 && neverEmpty(converter.argument(1, "delimiter"))
	default:
		return false
	}
}

// These match the parts of a string that are filled in for each record, and that may come out empty.
var (
	groupReference = regexp.MustCompile(`\$(\w+|\{\w+\})`)
	formatVerb     = regexp.MustCompile(`%[^a-zA-Z]*[a-zA-Z]`)
)

// hasTextBesides reports whether an expression is a string literal that has more than placeholders in it.
func hasTextBesides(placeholder *regexp.Regexp, expression string) bool {
	return placeholder.ReplaceAllString(literal(expression), "") != ""
}

// canMatchFromBrace reports whether a match of a regular expression can start with "{". An event is a JSON object, so a pattern
// that cannot match its first character cannot replace all of it. The result is true for a pattern that cannot be read.
func canMatchFromBrace(expression string) bool {
	parsed, err := syntax.Parse(literal(expression), syntax.Perl)
	if err != nil {
		return true
	}
	program, err := syntax.Compile(parsed.Simplify())
	if err != nil {
		return true
	}
	visited := map[uint32]bool{}
	var from func(uint32) bool
	from = func(at uint32) bool {
		if visited[at] {
			return false
		}
		visited[at] = true
		switch step := program.Inst[at]; step.Op {
		case syntax.InstAlt, syntax.InstAltMatch:
			return from(step.Out) || from(step.Arg)
		case syntax.InstCapture, syntax.InstEmptyWidth, syntax.InstNop:
			return from(step.Out)
		case syntax.InstRune, syntax.InstRune1:
			return step.MatchRune('{')
		default:
			return true
		}
	}
	return from(uint32(program.Start)) //nolint:gosec // Start is an index into the program's instructions.
}

// literal returns the value of an OTTL string literal, or "" for any other expression.
func literal(expression string) string {
	text, _ := strconv.Unquote(expression)
	return text
}

// call is a call of an OTTL function. Its arguments, and the rest of the text after its closing parenthesis, are not parsed.
type call struct {
	name      string
	arguments []string
	rest      string
}

var (
	callStart    = regexp.MustCompile(`^\s*(\w+)\s*\(`)
	argumentName = regexp.MustCompile(`^(\w+)\s*=\s*`)
)

// parseCall parses the call that text starts with. It returns the zero call if text starts with something else.
func parseCall(text string) call {
	start := callStart.FindStringSubmatch(text)
	if start == nil {
		return call{}
	}
	arguments, rest := splitList(text[len(start[0]):])
	return call{name: start[1], arguments: arguments, rest: rest}
}

// argument returns the argument that is given by name, as in value = "x", or else the one at a position. It is "" if it is missing.
func (c call) argument(position int, name string) string {
	for i, argument := range c.arguments {
		switch given := argumentName.FindStringSubmatch(argument); {
		case given == nil && i == position:
			return argument
		case given != nil && given[1] == name:
			return argument[len(given[0]):]
		}
	}
	return ""
}

// splitList splits the text that follows an opening bracket at its commas, up to the matching closing bracket. It skips the commas
// in strings and in nested brackets. rest is the text after the closing bracket.
func splitList(text string) (items []string, rest string) {
	depth, start, inString := 0, 0, false
	for i := 0; i < len(text); i++ {
		switch char := text[i]; {
		case inString && char == '\\':
			i++
		case char == '"':
			inString = !inString
		case inString:
		case strings.IndexByte("([{", char) >= 0:
			depth++
		case strings.IndexByte(")]}", char) >= 0 && depth > 0:
			depth--
		case strings.IndexByte(")]}", char) >= 0:
			return append(items, strings.TrimSpace(text[start:i])), strings.TrimSpace(text[i+1:])
		case char == ',' && depth == 0:
			items, start = append(items, strings.TrimSpace(text[start:i])), i+1
		}
	}
	return items, ""
}
