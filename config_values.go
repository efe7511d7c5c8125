package boxreceiver

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.opentelemetry.io/collector/confmap"

	"github.com/boxreceiver/boxreceiver/internal/box"
	"github.com/boxreceiver/boxreceiver/internal/stream"
)

// Unmarshal lets a key without a value keep its default. Otherwise an unset variable
// would make dedupe_max_ids zero, and turn deduplication off without a word.
func (c *Config) Unmarshal(conf *confmap.Conf) error {
	if err := readDays(conf); err != nil {
		return err
	}
	if err := checkAsWritten(conf); err != nil {
		return err
	}
	for _, key := range conf.AllKeys() {
		// An empty address or part of a credential is better named by Validate than replaced.
		partOfCredential := strings.Count(key, confmap.KeyDelimiter) > 1
		if conf.Get(key) == nil && key != "endpoint" && !partOfCredential {
			conf.Delete(key)
		}
	}
	return conf.Unmarshal(c)
}

// readDays lets audit_after be in days, which a Duration does not take.
func readDays(conf *confmap.Conf) error {
	const key = "audit_after"
	text := strings.ToLower(strings.TrimSpace(fmt.Sprint(conf.Get(key))))
	if conf.Get(key) == nil || text == "" || text == "0" || text == "0s" {
		conf.Delete(key)
		return nil
	}
	age, ok := Moment(text).age()
	if !ok {
		return fmt.Errorf("%s: %q is not understood; %s", key, text, auditAfterAdvice)
	}
	return conf.Merge(confmap.NewFromStringMap(map[string]any{key: age.String()}))
}

// checkAsWritten finds what decoding would let through, or refuse without saying how to mend it.
func checkAsWritten(conf *confmap.Conf) error {
	for _, key := range []string{"client_id", "client_secret", "enterprise_id"} {
		if conf.IsSet(key) || conf.IsSet("credentials"+confmap.KeyDelimiter+key) {
			return fmt.Errorf("%s: is in the wrong place; move it under credentials.client_credentials", key)
		}
	}
	if _, isText := conf.Get("credentials" + confmap.KeyDelimiter + "jwt").(string); isText {
		return errJWTSource
	}
	for _, key := range []string{"page_size", "requests_per_minute", "history_concurrency", "dedupe_max_ids"} {
		if n, ok := conf.Get(key).(float64); ok && n != math.Trunc(n) {
			return fmt.Errorf("%s: %v would be rounded down; use a whole number", key, n)
		}
	}
	if err := conf.Unmarshal(new(Config)); err != nil {
		return fmt.Errorf("%w\ncheck the spelling and indentation; put secrets in quotes, write numbers, true and false without, "+
			"and give durations in s, m or h", err)
	}
	return nil
}

// StreamType names one of Box's event streams.
type StreamType string

// The two enterprise streams, then the three streams of one user.
const (
	StreamTypeAdminLogsStreaming StreamType = box.StreamLive
	StreamTypeAdminLogs          StreamType = box.StreamHistory
	StreamTypeAll                StreamType = "all"
	StreamTypeChanges            StreamType = "changes"
	StreamTypeSync               StreamType = "sync"
)

// BodyFormat is the form of a log record's body.
type BodyFormat string

// Box's exact bytes as a string, or the same parsed into a map.
const (
	BodyFormatJSON BodyFormat = "json"
	BodyFormatMap  BodyFormat = "map"
)

// ErrorPolicy says what becomes of events that the pipeline refuses with a permanent error.
type ErrorPolicy string

// Keep retrying them, store them and read on, drop those that the backend calls invalid, or drop their page.
const (
	ErrorPolicyHold        ErrorPolicy = "hold"
	ErrorPolicySetAside    ErrorPolicy = "set_aside"
	ErrorPolicyDropInvalid ErrorPolicy = "drop_invalid"
	ErrorPolicyDrop        ErrorPolicy = "drop"
)

// UnmarshalText takes any letter case.
func (s *StreamType) UnmarshalText(text []byte) error { return setWord(s, text) }

// UnmarshalText takes any letter case.
func (b *BodyFormat) UnmarshalText(text []byte) error { return setWord(b, text) }

// UnmarshalText takes any letter case.
func (e *ErrorPolicy) UnmarshalText(text []byte) error { return setWord(e, text) }

func setWord[T ~string](word *T, text []byte) error {
	*word = T(strings.ToLower(strings.TrimSpace(string(text))))
	return nil
}

// ID identifies a Box enterprise, user or app.
type ID string

// UnmarshalScalar also takes an unquoted id, which YAML reads as a number.
func (i *ID) UnmarshalScalar(value confmap.ScalarValue) error {
	switch raw := value.GetRaw().(type) {
	case nil, ID: // an empty key comes as the zero value
	case string:
		*i = ID(strings.TrimSpace(raw))
	case int, int64, uint64:
		*i = ID(fmt.Sprint(raw))
	default:
		return errors.New("is not an id as YAML reads it; put it in quotes")
	}
	return nil
}

func (i ID) check(key string) error {
	if i == "0" || strings.HasPrefix(string(i), "-") ||
		strings.ContainsFunc(string(i), func(r rune) bool { return r == '@' || unicode.IsSpace(r) || unicode.IsControl(r) }) {
		return fmt.Errorf("%s: %q is not an id; use the number that the Admin Console shows", key, i)
	}
	return nil
}

// Moment is a point in a stream: a word, an age, a date or a timestamp.
type Moment string

const (
	startAtEnd       Moment = "end"
	startAtBeginning Moment = "beginning"
)

// UnmarshalScalar also takes an unquoted date, which YAML reads as a timestamp.
func (m *Moment) UnmarshalScalar(value confmap.ScalarValue) error {
	switch raw := value.GetRaw().(type) {
	case nil:
	case time.Time:
		*m = Moment(raw.Format(time.RFC3339Nano))
	default:
		*m = Moment(strings.TrimSpace(fmt.Sprint(raw)))
	}
	return nil
}

func (m Moment) start() (stream.Start, error) {
	word := Moment(strings.ToLower(string(m)))
	if word == "" || word == startAtEnd || word == startAtBeginning {
		return stream.Start{Beginning: word == startAtBeginning}, nil
	}
	if at, ok := m.timestamp(); ok {
		return stream.Start{At: at}, nil
	}
	if ago, ok := word.age(); ok {
		return stream.Start{Ago: ago}, nil
	}
	return stream.Start{}, fmt.Errorf("start_at: %q is not understood; use end, beginning, an age such as 36h or 90d, "+
		"a date such as 2026-09-01, or an RFC 3339 timestamp", m)
}

func (m Moment) end() (time.Time, error) {
	if at, ok := m.timestamp(); ok || m == "" {
		return at, nil
	}
	return time.Time{}, fmt.Errorf("end_at: %q is not understood; use a date such as 2026-10-01 or an RFC 3339 timestamp", m)
}

// timestamp takes a time without a zone as UTC, as YAML does.
func (m Moment) timestamp() (time.Time, bool) {
	text := strings.Replace(strings.ToUpper(string(m)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil && t.Year() > 1 {
			return t.UTC(), true
		}
	}
	return time.Time{}, false
}

var leadingDays = regexp.MustCompile(`^\d+(\.\d+)?d`)

// age adds days to what time.ParseDuration reads.
func (m Moment) age() (time.Duration, bool) {
	text := leadingDays.ReplaceAllStringFunc(strings.ReplaceAll(string(m), " ", ""), func(days string) string {
		n, _ := strconv.ParseFloat(strings.TrimSuffix(days, "d"), 64) // the pattern admits only numbers
		return strconv.FormatFloat(24*n, 'f', -1, 64) + "h"
	})
	age, err := time.ParseDuration(text)
	return age, err == nil && age > 0
}
