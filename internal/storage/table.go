package storage

import (
	"fmt"
	"regexp"
	"strings"
	"sync"

	"go.opentelemetry.io/collector/component"
)

// db_storage names a table after the receiver, and puts no quotes around that name.

// TableAdvice is for a receiver whose name cannot be a table's.
const TableAdvice = "name the receiver with letters, digits and underscores alone, such as box/eu_west; a new name begins with no checkpoint"

var bareIdentifier = regexp.MustCompile(`^[\w$[:^ascii:]]*$`)

// Table returns the name of a receiver's table as a database compares it, and whether it can have one.
func Table(receiver component.ID) (name string, usable bool) {
	return strings.ToLower("receiver_" + receiver.Type().String() + "_" + receiver.Name()), bareIdentifier.MatchString(receiver.Name())
}

// tables has the receiver that uses each. Two that shared one would take each other for replicas, and one would never read.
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
