package checks

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type attackEntry struct {
	ID, Name, Reference string
	Subtechnique        []attackEntry
}

type kibanaRule struct {
	Name, Interval, From, To string
	Threat                   []struct {
		Framework string
		Tactic    attackEntry
		Technique []attackEntry
	}
}

func readKibanaRules(t *testing.T) map[string]kibanaRule {
	t.Helper()
	rules := map[string]kibanaRule{}
	for line := range strings.Lines(readFile(t, content+"elastic/rules.ndjson")) {
		var r kibanaRule
		require.NoError(t, json.Unmarshal([]byte(line), &r))
		rules[r.Name] = r
	}
	return rules
}

// The edit page saves any other schedule without its look-back, and its form knows only these units.
func TestKibanaRulesEndNowAndLookBackAPlainDuration(t *testing.T) {
	for name, r := range readKibanaRules(t) {
		assert.Equal(t, "now", r.To, name)
		assert.Regexp(t, `^now-\d+[smh]$`, r.From, name)
		assert.Regexp(t, `^\d+[smh]$`, r.Interval, name)
	}
}

func TestKibanaRulesHaveTheTacticsAndTechniquesOfTheirTags(t *testing.T) {
	rules := readKibanaRules(t)
	for name, sigma := range readRules(t) {
		var tags []string
		for _, threat := range rules[sigma.Title].Threat {
			assert.Equal(t, "MITRE ATT&CK", threat.Framework)
			assert.Regexp(t, `^TA\d{4}$`, threat.Tactic.ID)
			assert.NotEmpty(t, threat.Technique, "%s: ATT&CK has none of its techniques under %s", name, threat.Tactic.Name)
			tags = append(tags, "attack."+strings.ReplaceAll(strings.ToLower(threat.Tactic.Name), " ", "-"))
			for _, technique := range threat.Technique {
				assert.Regexp(t, `^T\d{4}$`, technique.ID)
				named := technique.Subtechnique
				if len(named) == 0 {
					named = []attackEntry{technique}
				}
				for _, entry := range named {
					assert.NotEmpty(t, entry.Name)
					assert.Contains(t, entry.Reference, "/techniques/"+technique.ID+"/")
					tags = append(tags, "attack."+strings.ToLower(entry.ID))
				}
			}
		}
		slices.Sort(tags)
		assert.ElementsMatch(t, sigma.Tags, slices.Compact(tags), name)
	}
}
