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

// RefreshTokenKey is the storage key of the latest OAuth 2.0 refresh token.
const RefreshTokenKey = "oauth2"

// refreshTokenRecord is the JSON in which the latest OAuth 2.0 refresh token is stored.
type refreshTokenRecord struct {
	Version int `json:"version"`
	// ConfiguredHash is the SHA-256 of the refresh token that was in the config when this record was written. If the user puts a
	// new token in the config, the hash no longer matches, and the stored token is ignored.
	ConfiguredHash string `json:"configured_sha256"`
	RefreshToken   string `json:"refresh_token"`
}

// RefreshTokens stores the latest OAuth 2.0 refresh token. Each token works once and yields a successor, so the tokens form a
// chain that begins with Configured, the token in the config.
type RefreshTokens struct {
	Client     storage.Client
	Configured string
}

// Load returns the OAuth 2.0 refresh token to use next. That is the stored token, unless none is stored or the user has since put a
// different token in the config.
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

// Extend replaces the stored refresh token, which the caller last read as loaded, with the newer token next. If another collector
// has stored a token in the meantime, Extend writes nothing, because that token may be newer still.
func (r RefreshTokens) Extend(ctx context.Context, loaded, next string) error {
	latest, err := r.Load(ctx)
	if err != nil || latest != loaded && latest != r.Configured {
		return err
	}
	return r.Save(ctx, next)
}

// Save stores a refresh token, replacing any other. It may run concurrently with Store.Save.
func (r RefreshTokens) Save(ctx context.Context, token string) error {
	//nolint:gosec // The refresh token is a secret, but storing it is the purpose of this function.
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
