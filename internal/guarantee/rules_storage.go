package guarantee

import (
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/component"

	"github.com/boxreceiver/boxreceiver/internal/finding"
	"github.com/boxreceiver/boxreceiver/internal/storage"
)

// directoryAt returns the folder that one of file_storage's two directory keys names. Both keys have the same default.
func (u use) directoryAt(key string) string {
	if value, written := u.get(key); written {
		return filepath.Clean(fmt.Sprint(value))
	}
	return "/var/lib/otelcol/file_storage"
}

func folderOutlivesPod(u use) finding.Result { return u.outlivesPod(u.directoryAt("directory")) }

// outlivesPod fails a storage extension that keeps its files in a folder which Kubernetes deletes with the pod.
func (u use) outlivesPod(folder string) finding.Result {
	if u.Ephemeral == nil {
		return finding.Result{}
	}
	holder := u.Ephemeral(folder)
	if holder == "" {
		return finding.Result{}
	}
	return finding.Failf("the folder of %s is on %s and will not outlive the pod, so each new pod loses the checkpoint and can skip events",
		named(u.id), holder).
		Fix("mount a persistent volume claim at that folder, or keep the checkpoint in PostgreSQL")
}

func syncsToDisk(u use) finding.Result {
	if u.isOn("fsync", false) {
		return finding.Result{}
	}
	return finding.Warnf("%s has no fsync, so a power cut can corrupt the checkpoint", named(u.id)).Fix("set `fsync: true` on %s", named(u.id))
}

func keepsDamagedFile(u use) finding.Result {
	if !u.isOn("recreate", false) {
		return finding.Result{}
	}
	return finding.Warnf("%s has `recreate`, which replaces a damaged checkpoint with an empty one, so reading begins again", named(u.id)).
		Fix("remove `recreate` from %s", named(u.id))
}

// compactsInPlace warns of a file_storage extension that compacts its file in another directory. If that directory is on another
// file system, the extension empties the original file and copies the result back, so a crash midway loses the checkpoint.
func compactsInPlace(u use) finding.Result {
	compacts := u.isOn("compaction::on_start", false) || u.isOn("compaction::on_rebound", false)
	if !compacts || u.directoryAt("compaction::directory") == u.directoryAt("directory") {
		return finding.Result{}
	}
	return finding.Warnf("%s compacts in another directory, so a crash while the file is copied back can empty the checkpoint", named(u.id)).
		Fix("set `compaction::directory` of %s to the same path as its `directory`", named(u.id))
}

func keysDoNotExpire(u use) finding.Result {
	expiration := u.settings["expiration"]
	if after, err := time.ParseDuration(fmt.Sprint(expiration)); expiration == nil || err == nil && after <= 0 {
		return finding.Result{}
	}
	return finding.Failf("%s has an `expiration`, so Redis deletes the checkpoint and the events that are set aside", named(u.id)).
		Fix("remove `expiration` from %s", named(u.id))
}

// unsafePragma matches a SQLite datasource option that turns off syncing or the journal on disk, in both the driver's spelling,
// _pragma=synchronous(off), and the older _sync=0.
var unsafePragma = regexp.MustCompile(`(?i)(sync(hronous)?\W+(off|0|no|false)|journal(_mode)?\W+(off|memory))\b`)

func databaseLasts(u use) finding.Result {
	switch u.text("driver") {
	case "pgx":
		return finding.Result{}
	case "sqlite", "sqlite3":
	default:
		return finding.Warnf("cannot tell whether the `driver` of %s keeps the checkpoint", named(u.id)).Fix("set it to pgx or sqlite")
	}
	datasource := u.text("datasource")
	if unescaped, err := url.QueryUnescape(datasource); err == nil {
		datasource = unescaped
	}
	path, options, _ := strings.Cut(datasource, "?")
	inMemory := func(option string) bool { return option == "mode=memory" || option == "vfs=memdb" }
	path = strings.TrimPrefix(strings.TrimPrefix(path, "file:"), "//")
	// A SQLite datasource with an empty file path loses its data at a restart, just as :memory: does: SQLite creates a temporary
	// file and deletes it on closing.
	switch onDisk := u.outlivesPod(path); {
	case path == ":memory:", path == "" && datasource != "", slices.ContainsFunc(strings.Split(options, "&"), inMemory):
		return finding.Failf("%s keeps its database only in memory, so a restart loses or duplicates events", named(u.id)).
			Fix("name a file in its `datasource`")
	case path != "" && onDisk.Status == finding.Fail:
		return onDisk
	case unsafePragma.MatchString(options):
		return finding.Warnf("%s turns off SQLite's journal or syncing, so a crash can corrupt the checkpoint", named(u.id)).
			Fix("remove that option from its `datasource`")
	default:
		return finding.Result{}
	}
}

func tableIsUsable(u use) finding.Result {
	if _, usable := storage.Table(u.Receiver); !usable {
		return finding.Failf("%s cannot make a table of this receiver's name, so the collector does not start", named(u.id)).Fix(storage.TableAdvice)
	}
	for _, other := range u.BoxReceivers() {
		if other != u.Receiver && u.Receivers[other]["storage"] == u.id.String() && u.tableOf(other) == u.tableOf(u.Receiver) {
			return finding.Failf("%s gives this receiver the same table as %s, so they overwrite each other's checkpoint", named(u.id), named(other)).
				Fix("give them short names that differ in more than upper and lower case")
		}
	}
	return finding.Result{}
}

// tableOf returns the name of the table in which db_storage keeps a receiver's state. For PostgreSQL it cuts the name to 63 bytes,
// as the database does, to reveal two receivers whose long names would end up as the same table.
func (u use) tableOf(receiver component.ID) string {
	const longestInPostgreSQL = 63
	name, _ := storage.Table(receiver)
	if u.text("driver") == "pgx" {
		return name[:min(len(name), longestInPostgreSQL)]
	}
	return name
}
