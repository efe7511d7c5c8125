package checkpoint

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// Identity says whose stream a state is. An id that the credentials do not tell is empty.
type Identity struct {
	Stream       string `json:"stream_type"`
	EnterpriseID string `json:"enterprise_id,omitempty"`
	UserID       string `json:"user_id,omitempty"`
}

func (i Identity) validate() error {
	if i.Stream == "" {
		return errors.New("no stream type")
	}
	return nil
}

// merge compares what both sides know, and keeps what either does.
func (i Identity) merge(stored Identity) (Identity, error) {
	differ := func(a, b string) bool { return a != "" && b != "" && a != b }
	// Every admin of an enterprise reads the same enterprise stream.
	sameEnterpriseStream := i.EnterpriseID != "" && i.EnterpriseID == stored.EnterpriseID && !box.IsUserStream(i.Stream)
	if i.Stream != stored.Stream || differ(i.EnterpriseID, stored.EnterpriseID) ||
		differ(i.UserID, stored.UserID) && !sameEnterpriseStream {
		return Identity{}, fmt.Errorf("%w: it is for %v and the config is for %v; restore the config, or %s",
			ErrForeign, stored, i, startAfresh)
	}
	i.EnterpriseID, i.UserID = cmp.Or(i.EnterpriseID, stored.EnterpriseID), cmp.Or(i.UserID, stored.UserID)
	return i, nil
}

func (i Identity) String() string {
	text := fmt.Sprintf("stream_type %q", i.Stream)
	if i.EnterpriseID != "" {
		text += fmt.Sprintf(" of enterprise %q", i.EnterpriseID)
	}
	if i.UserID != "" {
		text += fmt.Sprintf(" as user %q", i.UserID)
	}
	return text
}
