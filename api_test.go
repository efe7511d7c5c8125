package boxreceiver

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// An exported name cannot be removed once it is released, so this test makes adding one a deliberate decision.
func TestOnlyTheFactoryAndTheConfigAreExported(t *testing.T) {
	paths, err := filepath.Glob("*.go")
	require.NoError(t, err)
	var exported []string
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		require.NoError(t, err)
		ast.FileExports(file)
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.FuncDecl:
				if node.Recv == nil {
					exported = append(exported, node.Name.Name)
				}
				return false
			case *ast.TypeSpec:
				exported = append(exported, node.Name.Name)
			case *ast.ValueSpec:
				for _, name := range node.Names {
					exported = append(exported, name.Name)
				}
			}
			return true
		})
	}
	assert.ElementsMatch(t, []string{
		"NewFactory", "Config", "RetryConfig", "PeriodConfig", "ID", "Moment",
		"CredentialsConfig", "ClientCredentialsConfig", "JWTConfig", "JWTDocument", "OAuth2Config",
		"StreamType", "StreamTypeAdminLogsStreaming", "StreamTypeAdminLogs", "StreamTypeAll", "StreamTypeChanges", "StreamTypeSync",
		"BodyFormat", "BodyFormatJSON", "BodyFormatMap",
		"ErrorPolicy", "ErrorPolicyHold", "ErrorPolicySetAside", "ErrorPolicyDropInvalid", "ErrorPolicyDrop",
	}, exported)
}
