package guarantee

import (
	"os"
	"regexp"
	"strings"

	"github.com/boxreceiver/boxreceiver/internal/finding"
)

var (
	// urlUpToTheHost matches the part of a PostgreSQL URL before the host, such as postgres://user:password@. Like the driver, it
	// ends the password at the first @, and sees no password if a / comes before that @.
	urlUpToTheHost = regexp.MustCompile(`^postgres(ql)?://([^@/]*@)?`)
	// urlOption matches a query option of a URL whose value may have an @, such as ?user=me@example.com. Such options are removed
	// before a URL is searched for an unencoded @ in its password. They are listed by name, since a password can look like an option.
	urlOption = regexp.MustCompile(`[?&](user|password|passfile|host|dbname|options|service\w*|ssl\w+|krb\w+|\w*application_name)=[^&]*`)
	// passwordWithASpace matches a datasource in key=value form whose password is not quoted, and is followed by a word that is no key.
	passwordWithASpace = regexp.MustCompile(`(^|\s)password\s*=\s*([^'\s\\]|\\.)([^\s\\]|\\.)*\s+[^=\s]+(\s+[^=\s]|\s*$)`)
	// writableOnly matches the PostgreSQL option target_session_attrs when it is set to refuse a read-only node, in a URL or in
	// key=value form.
	writableOnly = regexp.MustCompile(`\btarget_session_attrs\s*=\s*'?(read-write|primary)\b`)
)

// passwordIsEncoded fails a PostgreSQL URL whose password has an @ or a / that is not percent-encoded. The driver then takes a part
// of the password for the host, fails to connect, and logs that part.
func passwordIsEncoded(u use) finding.Result {
	datasource := u.text("datasource")
	beforeTheHost := urlUpToTheHost.FindString(datasource)
	if u.text("driver") != "pgx" || beforeTheHost == "" || !strings.Contains(urlOption.ReplaceAllString(datasource[len(beforeTheHost):], ""), "@") {
		return finding.Result{}
	}
	return finding.Failf("the `datasource` of %s has an @ or a / in its user or password, so the driver logs a part of the password as a host name",
		named(u.id)).Fix("put the password in the variable PGPASSWORD and not in the URL, or percent-encode it, as in %%40 for @")
}

// passwordIsQuoted fails a PostgreSQL datasource in key=value form whose password has a space and no quotes. The driver masks only
// the first word of that password in its error.
func passwordIsQuoted(u use) finding.Result {
	if u.text("driver") != "pgx" || !passwordWithASpace.MatchString(u.text("datasource")) {
		return finding.Result{}
	}
	return finding.Failf("the `datasource` of %s has a space in its password, so the driver logs a part of the password", named(u.id)).
		Fix("put the password in the variable PGPASSWORD and not in the datasource, or in single quotes")
}

// avoidsReadOnlyNodes warns of a PostgreSQL datasource that accepts a read-only node. After a failover the driver keeps its
// connections to such a node, so every write fails until the collector restarts.
func avoidsReadOnlyNodes(u use) finding.Result {
	// Like the PostgreSQL driver, fall back to the variable PGTARGETSESSIONATTRS if the datasource does not set
	// target_session_attrs, the option that can refuse read-only nodes.
	options := u.text("datasource")
	if !strings.Contains(options, "target_session_attrs") {
		options += " target_session_attrs=" + os.Getenv("PGTARGETSESSIONATTRS")
	}
	if u.text("driver") != "pgx" || u.text("datasource") == "" || writableOnly.MatchString(options) {
		return finding.Result{}
	}
	return finding.Warnf("%s can stay connected to a read-only node after a failover, and then nothing is read until a restart", named(u.id)).
		Fix("add `target_session_attrs=read-write` to its `datasource`")
}
