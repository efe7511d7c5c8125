//go:build e2e

package e2e

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
	"github.com/boxreceiver/boxreceiver/tools/demo"
)

// scene is what happens within one hour.
type scene = []demo.Act

// trial is the test data of one detection: the attacks that it must fire on, the user, address or item that each finding
// must name (whom), and the near misses that no detection may fire on.
type trial struct {
	whom                string
	attacks, nearMisses []scene
}

// each makes a scene of every act.
func each(acts ...demo.Act) []scene { return slices.Collect(slices.Chunk(acts, 1)) }

func trials() map[string]trial {
	const outsider, app = "someone@example.org", "AutomationUser_1000_example@boxdevedition.com"
	u, colleague, visitor := demo.Staff(2), demo.Staff(4), demo.Anonymous("203.0.113.9")
	plain, secret := demo.File{Name: "Plan.docx"}, demo.File{Name: "Deal.pdf", Label: "Confidential"}
	named := func(name string) demo.File { return demo.File{Name: name} }
	repeat := func(n int, act demo.Act) scene { return slices.Repeat(scene{act}, n) }
	onFiles := func(n int, by demo.User, eventType string) scene {
		return demo.Times(n, func(i int) demo.Act { return by.OnFile(eventType, demo.Contract(i)) })
	}
	spray := func(n int) scene {
		return demo.Times(n, func(i int) demo.Act {
			return demo.User{Login: demo.Staff(i).Login, Address: visitor.Address}.FailsLogin()
		})
	}
	const wrongCode = "MULTI_FACTOR_AUTH_INVALID_CODE"

	return map[string]trial{
		"malware": {
			u.Login,
			each(u.OnFile("FILE_MARKED_MALICIOUS", plain), u.Alerts("Malicious Content")),
			each(u.OnFile("UPLOAD", named("Malicious Content"))),
		},
		"ransomware": {u.Login, each(u.Alerts("Ransomware Activity")), []scene{onFiles(150, u, "RENAME")}},
		"shield_alert": {
			u.Login,
			each(u.Alerts("Suspicious Sessions"), u.Alerts("Anomalous Download"), u.Alerts("")),
			each(u.OnFile("SHIELD_DOWNLOAD_BLOCKED", secret)),
		},
		"mfa_disabled": {
			u.Login,
			each(u.Does("MULTI_FACTOR_AUTH_DISABLE"), u.Does("DISABLE_MULTI_FACTOR_AUTH")),
			each(u.Does("MULTI_FACTOR_AUTH_ENABLE"), u.Does("ENABLE_MULTI_FACTOR_AUTH")),
		},
		"admin_role_changed": {u.Login, each(u.OnAccount("CHANGE_ADMIN_ROLE", colleague)), each(u.OnAccount("EDIT_USER", colleague))},
		"support_access":     {u.Login, each(u.Does("ACCESS_GRANTED")), each(u.Does("ACCESS_REVOKED"))},
		"sso_certificate_added": {
			u.Login,
			each(u.Does("SELF_SERVICE_SSO_CONNECTION_CERT_ADD")),
			each(u.Does("SELF_SERVICE_SSO_CONNECTION_CERT_REMOVE")),
		},
		"app_key_added": {
			u.Login,
			each(u.OnApp("APPLICATION_PUBLIC_KEY_ADDED", "Backup")),
			each(u.OnApp("APPLICATION_PUBLIC_KEY_DELETED", "Backup")),
		},
		"policy_violation": {
			u.Login,
			each(u.OnFile("CONTENT_WORKFLOW_UPLOAD_POLICY_VIOLATION", plain), u.OnFile("CONTENT_WORKFLOW_SHARING_POLICY_VIOLATION", plain),
				u.Does("CONTENT_WORKFLOW_ABNORMAL_DOWNLOAD_ACTIVITY")),
			each(u.Does("CONTENT_WORKFLOW_POLICY_ADD")),
		},
		"device_check_failed": {u.Login, each(u.FailsDeviceCheck(false)), each(u.FailsDeviceCheck(true))},
		"outsider_made_editor": {
			u.Login,
			each(u.Invites(outsider, "Editor", plain), u.Invites("a@notexample.com", "Co-owner", plain),
				u.Invites(outsider, "Owner", plain).As("COLLABORATION_ROLE_CHANGE")),
			each(u.Invites(colleague.Login, "Editor", plain), u.Invites("a@EU.example.com", "Editor", plain),
				u.Invites(outsider, "Viewer Uploader", plain), u.Invites(outsider, "Editor", plain).As("COLLABORATION_REMOVE")),
		},
		"app_account_made_editor": {
			u.Login,
			each(u.Invites(app, "Co-owner", plain), u.Invites(app, "Editor", plain).As("COLLABORATION_ROLE_CHANGE")),
			each(u.Invites(app, "Viewer", plain), u.Invites(app, "Editor", plain).As("COLLABORATION_REMOVE"),
				demo.User{Login: app}.Invites(colleague.Login, "Editor", plain)),
		},
		"ai_security_detection": {u.Login, each(u.InjectsPrompt()), each(u.InjectsPrompt().As("BOX_AI_USER_REQUEST"))},
		"open_link_on_classified_item": {
			u.Login,
			each(u.Shares(secret, "open"), u.Shares(secret, "Open").As("ITEM_SHARED_UPDATE")),
			each(u.Shares(secret, "company"), u.Shares(plain, "open"), u.Shares(demo.File{Name: "Ad.pdf", Label: "Public"}, "open"),
				u.Shares(secret, "open").As("UNSHARE")),
		},
		"private_key_file": {
			u.Login,
			each(u.OnFile("UPLOAD", named("id_ed25519")), u.OnFile("DOWNLOAD", named("vpn.PFX")), u.Shares(named("tls.pem"), "company")),
			each(u.OnFile("UPLOAD", named("id_rsa.pub")), u.OnFile("UPLOAD", named("Talk.key")), u.OnFile("DELETE", named("id_rsa"))),
		},
		"password_guessing": {
			u.Login,
			[]scene{repeat(20, u.FailsLogin())},
			[]scene{append(repeat(19, u.FailsLogin()), colleague.FailsLogin(), u.Does("LOGIN"))},
		},
		"password_spraying": {
			visitor.Address,
			[]scene{spray(10)},
			[]scene{slices.Concat(spray(9), spray(9), scene{demo.Staff(9).FailsLogin()})},
		},
		"wrong_mfa_codes": {
			u.Login,
			[]scene{repeat(5, u.Does(wrongCode))},
			[]scene{append(repeat(4, u.Does(wrongCode)), colleague.Does(wrongCode))},
		},
		"bulk_download": {
			u.Login,
			[]scene{onFiles(100, u, "DOWNLOAD"), onFiles(100, u, "FILE_WATERMARKED_DOWNLOAD")},
			[]scene{slices.Repeat(onFiles(99, u, "DOWNLOAD"), 2), onFiles(100, visitor, "DOWNLOAD"), onFiles(100, u, "PREVIEW")},
		},
		"mass_deletion": {
			u.Login,
			[]scene{onFiles(100, u, "DELETE")},
			[]scene{append(onFiles(99, u, "DELETE"), colleague.OnFile("DELETE", plain))},
		},
		"anonymous_downloads": {
			"item " + plain.ID(),
			[]scene{repeat(50, visitor.OnFile("DOWNLOAD", plain))},
			[]scene{append(repeat(49, visitor.OnFile("DOWNLOAD", plain)), u.OnFile("DOWNLOAD", plain), visitor.OnFile("DOWNLOAD", secret))},
		},
	}
}

func readDetections(t *testing.T) []demo.Detection {
	t.Helper()
	detections, err := demo.ReadDetections("../content/victorialogs/detections")
	require.NoError(t, err)
	return detections
}

// period says whom each detection fires on between two times.
type period struct {
	name     string
	from, to time.Time
	fires    map[string][]string
}

// stageTrials returns the events of all trials, with the findings that are expected in each period.
// Each scene gets a clock hour of its own, and the demo's ordinary week follows the last scene.
func stageTrials(t *testing.T) ([]boxtest.Event, []period) {
	t.Helper()
	end := time.Now().Truncate(time.Hour)
	events := demo.OrdinaryWeek(end)
	periods := []period{{"the ordinary week", end.Add(-demo.Week), end, map[string][]string{}}}
	stage := func(name string, scenes []scene, fires map[string][]string) {
		require.NotEmpty(t, scenes, "every detection needs a trial: %s", name)
		for _, acts := range scenes {
			to := periods[len(periods)-1].from
			periods = append(periods, period{name, to.Add(-time.Hour), to, fires})
			events = append(events, demo.Play(acts, to.Add(-55*time.Minute), 50*time.Minute)...)
		}
	}
	trials, detections := trials(), readDetections(t)
	require.Len(t, trials, len(detections))
	for _, d := range detections {
		stage(d.Name+" attack", trials[d.Name].attacks, map[string][]string{d.Name: {trials[d.Name].whom}})
		stage(d.Name+" near miss", trials[d.Name].nearMisses, map[string][]string{})
	}
	return events, periods
}

// judgeTrials asks a backend whom each detection fires on in each period.
func judgeTrials(t *testing.T, periods []period, detect func(demo.Detection, period) []string) {
	t.Helper()
	detections := readDetections(t)
	for _, p := range periods {
		fired := map[string][]string{}
		for _, d := range detections {
			if whom := detect(d, p); whom != nil {
				fired[d.Name] = whom
			}
		}
		assert.Equal(t, p.fires, fired, p.name)
	}
}

func TestDetectionsFireOnTheirAttacksAndOnNothingElse(t *testing.T) {
	events, periods := stageTrials(t)

	// A second run delivers everything again, as crashes may. A duplicate must not lift a near miss over its threshold.
	store := startStore(t)
	for range 2 {
		r := newRig(t, boxtest.Options{})
		r.box.Add(events...)
		r.env = append(r.env, "OTLP_ENDPOINT="+string(store)+"/insert/opentelemetry")
		r.start("start_at: 30d, internal_domains: [" + demo.Domain + "]")
	}
	awaitRecords(t, store, 2*len(events))

	judgeTrials(t, periods, func(d demo.Detection, p period) []string {
		whom, err := store.Detect(t.Context(), d, p.from, p.to)
		require.NoError(t, err)
		return whom
	})
}
