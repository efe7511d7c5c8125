package checkpoint

import (
	"context"
	"encoding/json"
	"strconv"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/job/agenda"
)

// What reads history beside the live stream keeps everything under historyPrefix, and each job under a prefix of its own.
const (
	historyPrefix = "history/"
	agendaKey     = historyPrefix + "agenda"

	// jobIDs is enough for what history repeats, which is only what is asked for twice.
	jobIDs = 100_000
)

// agendaValue is the value of agendaKey.
type agendaValue struct {
	Version int `json:"version"`
	agenda.Agenda
}

// LoadAgenda returns the zero Agenda if there has been no backfill or re-read.
func LoadAgenda(ctx context.Context, client storage.Client) (agenda.Agenda, error) {
	var stored agendaValue
	if _, err := load(ctx, client, agendaKey, &stored); err != nil {
		return agenda.Agenda{}, err
	}
	if err := stored.Validate(); err != nil {
		return agenda.Agenda{}, unreadable(agendaKey, err)
	}
	return stored.Agenda, nil
}

// SaveAgenda has to succeed before a new job stores anything, and before an ended one is discarded.
func SaveAgenda(ctx context.Context, client storage.Client, a agenda.Agenda) error {
	value, err := json.Marshal(agendaValue{Version: formatVersion, Agenda: a})
	if err != nil {
		return err
	}
	return write(ctx, client, storage.SetOperation(agendaKey, value))
}

// NewJob returns the store of a job, with nothing loaded.
func NewJob(client storage.Client, identity Identity, id int) *Store {
	return &Store{Seen: newSeen(jobIDs), client: client, identity: identity, prefix: historyPrefix + strconv.Itoa(id) + "/"}
}

// Discard deletes all that the store has written.
func (s *Store) Discard(ctx context.Context) error {
	operations := []*storage.Operation{storage.DeleteOperation(s.prefix + stateKey)}
	for n := s.saved.First; n < s.saved.Next; n++ {
		operations = append(operations, storage.DeleteOperation(s.segmentKey(n)))
	}
	return write(ctx, s.client, operations...)
}
