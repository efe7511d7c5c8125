package scenario

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/boxreceiver/boxreceiver"
	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

func useLongPoll(w *world) {
	useAuthenticator(w)
	w.config.StreamType, w.config.LongPoll, w.config.PollInterval = boxreceiver.StreamTypeAll, true, time.Hour
}

func (w *world) addOwn(id string) []boxtest.Event {
	events := []boxtest.Event{{ID: id, At: w.box.Now(), User: boxtest.AdminID}}
	w.box.Add(events...)
	return events
}

func TestLongPollDeliversWithinASecond(t *testing.T) {
	longRun(t)
	forEachReading(t, func(t *testing.T, w *world) {
		useLongPoll(w)
		w.start()
		var events []boxtest.Event
		// The simulator says to reconnect every ten minutes, which is longer than `timeout`.
		for _, quiet := range []time.Duration{time.Second, 0, 5 * time.Minute, 25 * time.Minute, 3 * time.Hour, 15 * day, 25 * day} {
			w.run(quiet)
			events = append(events, w.addOwn(quiet.String())...)
			w.run(time.Second)
			w.requireExactlyOnce(events)
		}
		assert.Empty(t, w.logged("failed"))
	})
}

func TestPollingCarriesOnWhileTheRealtimeServerIsDown(t *testing.T) {
	for name, fault := range map[string]boxtest.Fault{
		"failing": boxtest.Body(http.StatusBadGateway, `{"message":"no `+boxtest.Channel+`"}`),
		"silent":  boxtest.Hang(),
		"odd":     boxtest.ProxyPage(),
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, boxtest.Options{}, func(t *testing.T, w *world) {
				useLongPoll(w)
				w.box.Always(boxtest.RouteSubscribe, fault)
				w.start()
				w.run(time.Second)
				first := w.addOwn("first")
				w.run(time.Hour)
				w.requireExactlyOnce(first)
				assert.Less(t, len(w.box.Calls(boxtest.RouteOptions)), 40)
				assert.Empty(t, w.host.reported())
				assert.NotContains(t, fmt.Sprint(w.logged("")), boxtest.Channel)

				w.box.Always(boxtest.RouteSubscribe, nil)
				w.run(11 * time.Minute)
				second := w.addOwn("second")
				w.run(time.Second)
				w.requireExactlyOnce(first, second)
			})
		})
	}
}

func TestFalseAlarmsDoNotBurnTheQuota(t *testing.T) {
	simulate(t, boxtest.Options{EmptyPage: boxtest.EmptyPageMovesToHead}, func(t *testing.T, w *world) {
		useLongPoll(w)
		w.box.Always(boxtest.RouteSubscribe, boxtest.Message("new_change"))
		w.start()
		w.run(time.Hour)
		assert.Less(t, len(w.eventCalls()), 40)
	})
}
