package checkpoint

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/boxreceiver/boxreceiver/internal/box"
)

// Identity says which Box stream a checkpoint belongs to, so that a position is never used with another stream. An enterprise or
// user id is empty if the credentials do not give it.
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

// merge checks that a stored checkpoint belongs to the configured stream, and returns ErrForeign if not. An enterprise or user id
// is compared only if both sides have one. The result is the configured identity, with its empty ids filled in from the
// checkpoint.
func (i Identity) merge(stored Identity) (Identity, error) {
	differ := func(a, b string) bool { return a != "" && b != "" && a != b }
	// A checkpoint that was written for another Box user is normally refused. Allow it if the stream is enterprise-wide and the
	// enterprise is the same, because all admins of an enterprise read the same events.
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
