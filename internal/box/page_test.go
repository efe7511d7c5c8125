package box

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/internal/event"
)

const trickyPage = ` {"chunk_size": 3, "entries": [ {"a": "}]\"\\", "b": [{}]} ,
	null,"s" ], "next_stream_position" : 1152922976252290802, "more": {"entries": 1}} `

func TestPageKeepsEntriesAndPositionAsSent(t *testing.T) {
	page, err := parsePage(trickyPage)
	require.NoError(t, err)
	require.Len(t, page.Events, 3)
	for i, want := range []string{`{"a": "}]\"\\", "b": [{}]}`, `null`, `"s"`} {
		assert.Equal(t, want, page.Events[i].Raw)
	}
	assert.Equal(t, "1152922976252290802", page.Position)
}

func TestPageCutOffAnywhereIsAnError(t *testing.T) {
	whole := strings.TrimSpace(trickyPage)
	for end := range len(whole) {
		_, err := parsePage(whole[:end])
		require.ErrorIs(t, err, errNotAPage, whole[:end])
	}
}

func TestOtherJSONIsNotAPage(t *testing.T) {
	for _, body := range []string{
		`{}`, `[]`, `null`, `{"entries":null}`, `{"entries":{}}`, `{"entries":[]}<html>`, `{"entries":[1,]}`,
		`{"entries":[{} {}]}`, `{"entries":[oops]}`, `{"type":"error","context":{"entries":[]}}`, `{entries:[]}`,
	} {
		_, err := parsePage(body)
		assert.ErrorIs(t, err, errNotAPage, body)
	}
}

func TestOnlyARealPositionIsTaken(t *testing.T) {
	for raw, want := range map[string]string{
		`"007"`: "007", `100`: "100", `"a+b/c"`: "a+b/c",
		`0`: "", `0.0`: "", `"0"`: "", `""`: "", `null`: "", `"now"`: "", `{}`: "", `true`: "",
	} {
		assert.Equal(t, want, parsePosition(raw), raw)
	}
}

func TestNoDepthOfNestingIsTooMuchButEndlessEntriesAre(t *testing.T) {
	deep := strings.Repeat("[", 5_000_000) + strings.Repeat("]", 5_000_000)
	page, err := parsePage(`{"entries":[` + deep + `]}`)
	require.NoError(t, err)
	assert.Len(t, page.Events[0].Raw, len(deep))

	_, err = parsePage(`{"entries":[` + strings.Repeat("0,", maxEntries) + `0]}`)
	assert.ErrorIs(t, err, ErrTooLarge)
}

// FuzzParsePage checks that the hand-written page parser agrees with encoding/json.
func FuzzParsePage(f *testing.F) {
	for _, seed := range []string{trickyPage, `{"entries":[]}`, `{"entries":[{"a":-1.5e3}],"next_stream_position":"7"}`, `{"entries":[`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		page, err := parsePage(body)
		var members map[string]json.RawMessage
		if json.Unmarshal([]byte(body), &members) != nil || strings.Count(body, `"entries"`) != 1 || strings.Contains(body, `\u`) {
			// encoding/json gives no comparable result for this input, so the only requirement is that parsePage does not panic.
			return
		}
		var entries []json.RawMessage
		if !bytes.HasPrefix(members["entries"], []byte("[")) {
			require.Error(t, err)
			return
		}
		require.NoError(t, json.Unmarshal(members["entries"], &entries))
		require.NoError(t, err)
		require.Len(t, page.Events, len(entries))
		for i, entry := range entries {
			require.EqualExportedValues(t, event.Parse(string(entry)), page.Events[i])
		}
	})
}

func BenchmarkSplitPage(b *testing.B) {
	var entries []string
	for _, e := range boxtest.CompanyEvents(MaxLimit, time.Unix(1_790_000_000, 0), time.Second) {
		entries = append(entries, e.Raw)
	}
	body := `{"entries":[` + strings.Join(entries, ",") + `]}`
	b.SetBytes(int64(len(body)))
	for b.Loop() {
		_, err := parsePage(body)
		require.NoError(b, err)
	}
}
