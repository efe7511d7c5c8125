package guarantee

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
)

// This file parses just enough of OTTL, the transform processor's language, to tell whether a statement can empty a record's body
// and so erase the Box event. The official OTTL parser is not used, because its dependencies would be added to every collector
// that is built with this check.

// wholeBody matches the ways in which an OTTL statement can refer to a log record's entire body, such as log.body, as opposed to
// one field of it, such as body["x"].
var wholeBody = regexp.MustCompile(`^(log\.)?body(\.string)?$`)

// mapWithAKey matches an OTTL map literal that has at least one key, such as {"event": log.body}.
var mapWithAKey = regexp.MustCompile(`^\{\s*"`)

// canEmptyBody reports whether a statement of the transform processor might leave a log record's body empty, as set(body, "") does.
// An unknown function that targets the body counts as unsafe. A `where` clause is ignored, since some event may match it.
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
		// These OTTL functions work on a body that is a map, and delete at most one of its keys. A Box event has several keys, so
		// the body cannot end up empty.
		return false
	default:
		return true
	}
}

// neverEmpty reports whether an OTTL expression is sure to yield neither nil nor "", so that it is safe to assign to a record's
// body. It assumes that the current body is not empty: ParseJSON(body) is safe, and attributes["x"] is not.
func neverEmpty(expression string) bool {
	switch converter := parseCall(expression); converter.name {
	case "":
		return wholeBody.MatchString(expression) || literal(expression) != "" || mapWithAKey.MatchString(expression)
	case "ParseJSON", "String", "ToLowerCase", "ToUpperCase", "SHA256", "Base64Encode":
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

// groupReference matches $1 or ${name} in a regexp replacement, and formatVerb matches a verb such as %s in a format string. Both
// are placeholders that may expand to nothing.
var (
	groupReference = regexp.MustCompile(`\$(\w+|\{\w+\})`)
	formatVerb     = regexp.MustCompile(`%[^a-zA-Z]*[a-zA-Z]`)
)

// hasTextBesides reports whether an OTTL expression is a string literal with some fixed text besides its placeholders, so that it
// cannot expand to nothing. It is true for "id=$1", and false for "$1".
func hasTextBesides(placeholder *regexp.Regexp, expression string) bool {
	return placeholder.ReplaceAllString(literal(expression), "") != ""
}

// canMatchFromBrace reports whether a regular expression can match text that starts with "{". It is used to tell whether OTTL's
// replace_pattern could erase a whole Box event: that takes a match which includes the opening brace of the event's JSON. An
// invalid pattern gives true, to be safe.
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

// call is an OTTL function call split into raw text: the function's name, each argument, and whatever follows the closing
// parenthesis, such as a `where` clause.
type call struct {
	name      string
	arguments []string
	rest      string
}

var (
	callStart    = regexp.MustCompile(`^\s*(\w+)\s*\(`)
	argumentName = regexp.MustCompile(`^(\w+)\s*=\s*`)
)

// parseCall splits the OTTL function call at the start of text, such as set(body, "x"), into its name and arguments. It returns the
// zero value if text does not start with a call.
func parseCall(text string) call {
	start := callStart.FindStringSubmatch(text)
	if start == nil {
		return call{}
	}
	arguments, rest := splitList(text[len(start[0]):])
	return call{name: start[1], arguments: arguments, rest: rest}
}

// argument returns the text of one argument of an OTTL call, whether it is passed by position or by name, as in value = "x". It
// returns "" if the call has no such argument.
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

// splitList splits a comma-separated OTTL list, given the text after its opening bracket. Commas inside strings and nested
// brackets do not split. For `a, f(b, c)) where x`, the items are `a` and `f(b, c)`, and rest is `where x`.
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
