package storage

import (
	"fmt"
	"regexp"
	"strings"
	"sync"

	"go.opentelemetry.io/collector/component"
)

// The db_storage extension names a SQL table after the receiver, and does not quote that name. So some receiver names are invalid
// there, and names that differ only in case collide. This file detects both problems.

// TableAdvice tells the user how to fix a receiver name that db_storage cannot use in the name of a SQL table.
const TableAdvice = "name the receiver with letters, digits and underscores alone, such as box/eu_west; a new name begins with no checkpoint"

var bareIdentifier = regexp.MustCompile(`^[\w$[:^ascii:]]*$`)

// Table returns the name of the SQL table that db_storage uses for a receiver, in lower case as a database compares it. usable is
// false if the receiver's name is not valid in an unquoted SQL identifier.
func Table(receiver component.ID) (name string, usable bool) {
	return strings.ToLower("receiver_" + receiver.Type().String() + "_" + receiver.Name()), bareIdentifier.MatchString(receiver.Name())
}

// tables maps each db_storage table that is in use in this process to its receiver, so that a second receiver with the same table
// is refused. The two would otherwise compete for one leader lease, and the loser would never read.
var tables sync.Map

func reserveTable(extension, receiver component.ID) (release func(), _ error) {
	if extension.Type() != dbStorage {
		return func() {}, nil
	}
	name, usable := Table(receiver)
	if !usable {
		return nil, fmt.Errorf("storage: %q cannot make a table of the name %q; %s", extension, receiver, TableAdvice)
	}
	table := [2]string{extension.String(), name}
	if other, _ := tables.LoadOrStore(table, receiver); other != receiver {
		return nil, fmt.Errorf("storage: %q gives %q the same table as %q; give them names that differ in more than upper and lower case",
			extension, receiver, other)
	}
	return func() { tables.Delete(table) }, nil
}
