// Package envfile reads a systemd EnvironmentFile.
//
// The format looks like a shell's and is not, and systemd passes over what it does not understand. So
// wherever systemd would read something other than what was probably meant, this package returns an error.
// No error quotes a value, since it may be a secret.
package envfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

const blanks = " \t"

var (
	validName = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	// usualName is told from a piece of a secret by its underscore.
	usualName        = regexp.MustCompile(`^[A-Z]+_[A-Z_]+$`)
	shellAssignment  = regexp.MustCompile(`^(export|set|declare -x|setenv|readonly)\s+\w`)
	innerAssignment  = regexp.MustCompile(`[\r\n][A-Z]+_[A-Z_]+=`)
	secondAssignment = regexp.MustCompile(`[ \t;][A-Z]+_[A-Z_]+=`)
	trailingComment  = regexp.MustCompile(`(^|[ \t])#|[ \t](;|//)`)
	// The collector expands ${NAME} itself.
	shellExpansion = regexp.MustCompile("\\$\\(|`.*`|(^|[ =/])\\$[A-Z][A-Z_]+($|[ /])")
)

// Parse returns the variables, or an error for every line that is wrong.
func Parse(data []byte) (map[string]string, error) {
	text := string(data)
	switch {
	case strings.Contains(text, "\x00"):
		return nil, errors.New("is in UTF-16 or is not text, so systemd cannot read it; save it as UTF-8 without a byte-order mark")
	case strings.HasPrefix(text, "\ufeff"):
		return nil, errors.New("starts with a byte-order mark (BOM), so systemd ignores its first line; save it as UTF-8 without one")
	}
	variables := map[string]string{}
	var errs []error
	for r := (&reader{rest: text}); ; {
		if r.rest = strings.TrimLeft(r.rest, blanks+"\r\n"); r.rest == "" {
			return variables, errors.Join(errs...)
		}
		before := text[:len(text)-len(r.rest)]
		r.fault = ""
		if name, value := r.statement(); r.fault != "" {
			line := 1 + max(strings.Count(before, "\n"), strings.Count(before, "\r"))
			errs = append(errs, fmt.Errorf("line %d: %s", line, r.fault))
		} else if name != "" {
			variables[name] = value
		}
	}
}

type reader struct {
	rest string
	// fault is the first thing that is wrong with the statement being read.
	fault string
}

func (r *reader) faultIf(wrong bool, format string, args ...any) {
	if wrong && r.fault == "" {
		r.fault = fmt.Sprintf(format, args...)
	}
}

// until takes the text before the first of some characters, or all of it.
func (r *reader) until(characters string) (taken string) {
	end := strings.IndexAny(r.rest, characters)
	if end < 0 {
		end = len(r.rest)
	}
	taken, r.rest = r.rest[:end], r.rest[end:]
	return taken
}

func (r *reader) take(prefix string) (found bool) {
	r.rest, found = strings.CutPrefix(r.rest, prefix)
	return found
}

// statement reads a comment, for which it returns no name, or an assignment.
func (r *reader) statement() (name, value string) {
	if r.take("#") || r.take(";") {
		comment := r.until("\r\n")
		r.faultIf(strings.HasSuffix(comment, `\`), "the comment ends in a backslash, so systemd before version 254 ignores the next line; remove it")
		return "", ""
	}
	name = strings.TrimRight(r.until("=\r\n"), blanks)
	if word := shellAssignment.FindStringSubmatch(name); word != nil {
		r.faultIf(true, "systemd ignores a line that starts with `%s`; remove that word", word[1])
	}
	if !r.take("=") {
		r.faultIf(true, "has no =, so systemd ignores it; write NAME=value, start a comment with #, and put a value of several lines in single quotes")
		return "", ""
	}
	r.faultIf(!validName.MatchString(name), "systemd ignores it, since what stands before the = is no name; "+
		"use only letters, digits and _, and look for an invisible character")
	of := "the value"
	if usualName.MatchString(name) {
		of = "the value of " + name
	}
	return name, r.value(of)
}

func (r *reader) value(of string) (value string) {
	r.rest = strings.TrimLeft(r.rest, blanks)
	quoted := false
	for r.rest != "" && (r.rest[0] == '"' || r.rest[0] == '\'') {
		value, quoted = value+r.quoted(of), true
		r.rest = strings.TrimLeft(r.rest, blanks)
	}
	bare := r.bare(of)
	r.faultIf(trailingComment.MatchString(bare), "systemd takes the comment after %s as part of it; "+
		"move the comment to a line of its own, or put the value in quotes", of)
	r.faultIf(quoted && bare != "", "%s goes on after its closing quote; put all of it in single quotes", of)
	r.faultIf(secondAssignment.MatchString(bare), "systemd takes a second assignment as part of %s; give each a line of its own", of)
	r.faultIf(strings.HasSuffix(bare, ";"), "systemd takes the semicolon after %s as part of it; remove it, or put the value in quotes", of)
	r.faultIfExpanded(bare, of)

	value += bare
	r.faultIf(!utf8.ValidString(value), "%s is not UTF-8, so systemd refuses the file; save it as UTF-8", of)
	first, _ := utf8.DecodeRuneInString(value)
	r.faultIf(unicode.Is(unicode.Pi, first) || first == '„', "%s starts with a typographic quote, which systemd keeps; use ' or \"", of)
	invisible := func(c rune) bool { return c > unicode.MaxASCII && (unicode.IsSpace(c) || unicode.Is(unicode.Cf, c)) }
	r.faultIf(strings.ContainsFunc(bare, invisible) || strings.TrimFunc(value, invisible) != value,
		"%s has an invisible character, such as a no-break space, which systemd keeps; type it again", of)
	return value
}

func (r *reader) faultIfExpanded(text, of string) {
	r.faultIf(shellExpansion.MatchString(text), "systemd runs no command and expands no variable in %s; "+
		"write it out, or put it in single quotes if it is meant as it stands", of)
}

func (r *reader) quoted(of string) (text string) {
	quote := r.rest[:1]
	r.rest = r.rest[1:]
	if quote == "'" {
		text = r.until(quote)
	} else {
		text = r.until(`"\`)
		r.faultIfExpanded(text, of)
		for r.take(`\`) {
			switch {
			case r.take("\n"):
			case r.rest != "" && strings.ContainsAny(r.rest[:1], "\"\\`$"):
				text, r.rest = text+r.rest[:1], r.rest[1:]
			default:
				r.faultIf(strings.HasPrefix(r.rest, "\r"), continuedWithCR, of)
				text += `\`
			}
			text += r.until(`"\`)
		}
	}
	r.faultIf(!r.take(quote) || innerAssignment.MatchString(text),
		"%s has no closing quote, so systemd takes the next lines as part of it; add the quote", of)
	return text
}

const continuedWithCR = "systemd does not continue %s after a backslash and a Windows line end; save the file with Unix line ends"

// bare reads the rest of the line, and of any that a backslash joins to it.
func (r *reader) bare(of string) string {
	text := r.until("\\\r\n")
	for r.take(`\`) {
		switch {
		case strings.HasPrefix(r.rest, "\r\n"):
			r.faultIf(true, continuedWithCR, of)
			r.take("\r\n")
		case r.take("\n"), r.take("\r"):
		case r.rest != "" && strings.ContainsAny(r.rest[:1], " \"'$`"):
			text, r.rest = text+r.rest[:1], r.rest[1:]
		default:
			r.faultIf(true, "systemd drops the backslashes in %s; put it in single quotes", of)
		}
		text += r.until("\\\r\n")
	}
	return strings.TrimRight(text, blanks)
}
