// Package envfile reads a systemd EnvironmentFile.
//
// The format resembles shell syntax but differs from it, and systemd silently skips what it does not understand. So wherever
// systemd would read something other than what was probably meant, this package returns an error. No error quotes a value, since a
// value may be a secret.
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
	// usualName matches a conventional variable name, such as BOX_CLIENT_ID. Errors print only such names, since other text before
	// an = could be part of a secret.
	usualName        = regexp.MustCompile(`^[A-Z]+_[A-Z_]+$`)
	shellAssignment  = regexp.MustCompile(`^(export|set|declare -x|setenv|readonly)\s+\w`)
	innerAssignment  = regexp.MustCompile(`[\r\n][A-Z]+_[A-Z_]+=`)
	secondAssignment = regexp.MustCompile(`[ \t;][A-Z]+_[A-Z_]+=`)
	trailingComment  = regexp.MustCompile(`(^|[ \t])#|[ \t](;|//)`)
	// shellExpansion matches $(command), `command` and $NAME, none of which systemd expands. It allows ${NAME}, which the
	// collector expands itself.
	shellExpansion = regexp.MustCompile("\\$\\(|`.*`|(^|[ =/])\\$[A-Z][A-Z_]+($|[ /])")
)

// Parse returns the variables that an EnvironmentFile sets, and an error that lists every line which systemd would misread.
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
	for p := (&parser{rest: text}); ; {
		if p.rest = strings.TrimLeft(p.rest, blanks+"\r\n"); p.rest == "" {
			return variables, errors.Join(errs...)
		}
		before := text[:len(text)-len(p.rest)]
		p.fault = ""
		if name, value := p.statement(); p.fault != "" {
			line := 1 + max(strings.Count(before, "\n"), strings.Count(before, "\r"))
			errs = append(errs, fmt.Errorf("line %d: %s", line, p.fault))
		} else if name != "" {
			variables[name] = value
		}
	}
}

type parser struct {
	rest string
	// fault describes the first mistake found in the current assignment or comment line, and is empty if there is none.
	fault string
}

func (p *parser) faultIf(wrong bool, format string, args ...any) {
	if wrong && p.fault == "" {
		p.fault = fmt.Sprintf(format, args...)
	}
}

// until consumes and returns the input up to the first of the given characters, or all remaining input if none of them occurs.
func (p *parser) until(characters string) (taken string) {
	end := strings.IndexAny(p.rest, characters)
	if end < 0 {
		end = len(p.rest)
	}
	taken, p.rest = p.rest[:end], p.rest[end:]
	return taken
}

func (p *parser) take(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}

// statement consumes one NAME=value assignment or one comment line. For a comment it returns an empty name.
func (p *parser) statement() (name, value string) {
	if p.take("#") || p.take(";") {
		comment := p.until("\r\n")
		p.faultIf(strings.HasSuffix(comment, `\`), "the comment ends in a backslash, so systemd before version 254 ignores the next line; remove it")
		return "", ""
	}
	name = strings.TrimRight(p.until("=\r\n"), blanks)
	if word := shellAssignment.FindStringSubmatch(name); word != nil {
		p.faultIf(true, "systemd ignores a line that starts with `%s`; remove that word", word[1])
	}
	if !p.take("=") {
		p.faultIf(true, "has no =, so systemd ignores it; write NAME=value, start a comment with #, and put a value of several lines in single quotes")
		return "", ""
	}
	p.faultIf(!validName.MatchString(name), "systemd ignores it, since what stands before the = is no name; "+
		"use only letters, digits and _, and look for an invisible character")
	of := "the value"
	if usualName.MatchString(name) {
		of = "the value of " + name
	}
	return name, p.value(of)
}

func (p *parser) value(of string) (value string) {
	p.rest = strings.TrimLeft(p.rest, blanks)
	quoted := false
	for p.rest != "" && (p.rest[0] == '"' || p.rest[0] == '\'') {
		value, quoted = value+p.quoted(of), true
		p.rest = strings.TrimLeft(p.rest, blanks)
	}
	bare := p.bare(of)
	p.faultIf(trailingComment.MatchString(bare), "systemd takes the comment after %s as part of it; "+
		"move the comment to a line of its own, or put the value in quotes", of)
	p.faultIf(quoted && bare != "", "%s goes on after its closing quote; put all of it in single quotes", of)
	p.faultIf(secondAssignment.MatchString(bare), "systemd takes a second assignment as part of %s; give each a line of its own", of)
	p.faultIf(strings.HasSuffix(bare, ";"), "systemd takes the semicolon after %s as part of it; remove it, or put the value in quotes", of)
	p.faultIfExpanded(bare, of)

	value += bare
	p.faultIf(!utf8.ValidString(value), "%s is not UTF-8, so systemd refuses the file; save it as UTF-8", of)
	first, _ := utf8.DecodeRuneInString(value)
	p.faultIf(unicode.Is(unicode.Pi, first) || first == '„', "%s starts with a typographic quote, which systemd keeps; use ' or \"", of)
	invisible := func(c rune) bool { return c > unicode.MaxASCII && (unicode.IsSpace(c) || unicode.Is(unicode.Cf, c)) }
	p.faultIf(strings.ContainsFunc(bare, invisible) || strings.TrimFunc(value, invisible) != value,
		"%s has an invisible character, such as a no-break space, which systemd keeps; type it again", of)
	return value
}

func (p *parser) faultIfExpanded(text, of string) {
	p.faultIf(shellExpansion.MatchString(text), "systemd runs no command and expands no variable in %s; "+
		"write it out, or put it in single quotes if it is meant as it stands", of)
}

func (p *parser) quoted(of string) (text string) {
	quote := p.rest[:1]
	p.rest = p.rest[1:]
	if quote == "'" {
		text = p.until(quote)
	} else {
		text = p.until(`"\`)
		p.faultIfExpanded(text, of)
		for p.take(`\`) {
			switch {
			case p.take("\n"):
			case p.rest != "" && strings.ContainsAny(p.rest[:1], "\"\\`$"):
				text, p.rest = text+p.rest[:1], p.rest[1:]
			default:
				p.faultIf(strings.HasPrefix(p.rest, "\r"), continuedWithCR, of)
				text += `\`
			}
			text += p.until(`"\`)
		}
	}
	p.faultIf(!p.take(quote) || innerAssignment.MatchString(text),
		"%s has no closing quote, so systemd takes the next lines as part of it; add the quote", of)
	return text
}

const continuedWithCR = "systemd does not continue %s after a backslash and a Windows line end; save the file with Unix line ends"

// bare consumes the unquoted part of a value: the rest of the line, and any lines that a trailing backslash joins to it.
func (p *parser) bare(of string) string {
	text := p.until("\\\r\n")
	for p.take(`\`) {
		switch {
		case strings.HasPrefix(p.rest, "\r\n"):
			p.faultIf(true, continuedWithCR, of)
			p.take("\r\n")
		case p.take("\n"), p.take("\r"):
		case p.rest != "" && strings.ContainsAny(p.rest[:1], " \"'$`"):
			text, p.rest = text+p.rest[:1], p.rest[1:]
		default:
			p.faultIf(true, "systemd drops the backslashes in %s; put it in single quotes", of)
		}
		text += p.until("\\\r\n")
	}
	return strings.TrimRight(text, blanks)
}
