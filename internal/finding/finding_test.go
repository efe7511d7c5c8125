package finding

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyThePublicWordingReachesJSON(t *testing.T) {
	result := Warnf("from %s", Private("example.com\x1b[2J\u009b\u202e\r\n", "1 domain")).Fix("add %s", Private("example.com", "it"))
	text, err := json.Marshal(result)
	require.NoError(t, err)
	assert.JSONEq(t, `{"name":"","status":"warn","detail":"from 1 domain; add it"}`, string(text))
	assert.Equal(t, "from example.com?[2J????", strings.ReplaceAll(result.Detail.String(), "\ufffd", "?"))
}
