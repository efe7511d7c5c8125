package checkpoint

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"

	xstorage "go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/boxreceiver/boxreceiver/internal/storage"
)

// RefreshTokenKey is the one key that StateKey does not name, since Box cannot give its value again.
const RefreshTokenKey = "oauth2"

// refreshTokenRecord is the value of RefreshTokenKey.
type refreshTokenRecord struct {
	Version int `json:"version"`
	// ConfiguredHash names the token in the config that this one descends from.
	ConfiguredHash string `json:"configured_sha256"`
	RefreshToken   string `json:"refresh_token"`
}

// RefreshTokens stores the latest in the chain of OAuth 2.0 refresh tokens that began with Configured.
type RefreshTokens struct {
	Client     storage.Client
	Configured string
}

// Load returns the token to use next. A changed token in the config starts a new chain.
func (r RefreshTokens) Load(ctx context.Context) (string, error) {
	var stored refreshTokenRecord
	found, err := load(ctx, r.Client, RefreshTokenKey, &stored)
	switch {
	case err != nil:
		return "", err
	case found && (stored.RefreshToken == "" || stored.ConfiguredHash == ""):
		return "", unreadable(RefreshTokenKey, errors.New("no refresh token"))
	case stored.ConfiguredHash == r.configuredHash():
		return stored.RefreshToken, nil
	default:
		return r.Configured, nil
	}
}

// Extend saves next, unless a newer token is stored. A write whose reply was lost may be tried again after another collector has spent next.
func (r RefreshTokens) Extend(ctx context.Context, loaded, next string) error {
	latest, err := r.Load(ctx)
	if err != nil || latest != loaded && latest != r.Configured {
		return err
	}
	return r.Save(ctx, next)
}

// Save may run beside Store.Save.
func (r RefreshTokens) Save(ctx context.Context, token string) error {
	//nolint:gosec // Storing the secret is the point.
	value, err := json.Marshal(refreshTokenRecord{Version: formatVersion, ConfiguredHash: r.configuredHash(), RefreshToken: token})
	if err != nil {
		return err
	}
	return write(ctx, r.Client, xstorage.SetOperation(RefreshTokenKey, value))
}

func (r RefreshTokens) configuredHash() string {
	sum := sha256.Sum256([]byte(r.Configured))
	return hex.EncodeToString(sum[:])
}
