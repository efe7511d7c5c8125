//go:build e2e

package e2e

import (
	"encoding/binary"
	"fmt"
	"net"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/boxreceiver/boxreceiver/internal/boxtest"
)

const storeRoundTrip = 2 * time.Millisecond

func benchmarkBothServers(b *testing.B, benchmark func(*testing.B, database)) {
	b.Helper()
	for name, startDatabase := range databases {
		b.Run(name, func(b *testing.B) { benchmark(b, startDatabase(b, synced)) })
	}
}

// loggedAt is the time of the first line with a phrase.
func (p *process) loggedAt(phrase string) time.Time {
	p.awaitLog(phrase)
	at, err := time.Parse("2006-01-02T15:04:05.000Z0700", regexp.MustCompile(`(?m)^(\S+)\t.*` + phrase).FindStringSubmatch(p.log())[1])
	require.NoError(p.tb, err)
	return at
}

// BenchmarkStorageLink shows what the link of the other benchmarks really adds, since a timer may be late.
func BenchmarkStorageLink(b *testing.B) {
	conn, err := new(net.Dialer).DialContext(b.Context(), "tcp", newLink(b, startRedis(b, synced).address(), storeRoundTrip).address)
	require.NoError(b, err)
	defer conn.Close()
	var trips []float64
	for range 501 {
		sent := time.Now()
		_, err = conn.Write([]byte("PING\r\n"))
		require.NoError(b, err)
		_, err = conn.Read(make([]byte, 100))
		require.NoError(b, err)
		trips = append(trips, 1000*time.Since(sent).Seconds())
	}
	b.ReportMetric(median(trips), "ms/round-trip")
}

func BenchmarkStorageOfAMillionIDs(b *testing.B) {
	benchmarkBothServers(b, func(b *testing.B, db database) {
		b.Helper()
		const ids, settings = 1_000_000, "dedupe_max_ids: 1000000"
		f := newFleet(b, db)
		f.lease = 4 * time.Second
		leader := f.launchLeader(settings, intoNop)
		standbyMiB := func() float64 {
			standby := f.launchStandby(settings, intoNop)
			defer standby.stop()
			time.Sleep(f.lease)
			return standby.peakMiB()
		}
		b.ReportMetric(standbyMiB(), "MiB-of-standby-with-no-ids")

		f.box.Add(boxtest.Series("e", ids, f.box.Now(), time.Microsecond)...)
		leader.awaitCalls(ids/500 + 5)
		b.ReportMetric(standbyMiB(), "MiB-of-standby")
		leader.stop()
		require.GreaterOrEqual(b, len(db.keys(0)), ids/256, "the ids are stored")

		f.throughLink(storeRoundTrip)
		var loads []float64
		for range rounds {
			leader = f.launchLeader(settings, intoNop)
			claim := f.lease / 4 // a fixed wait
			loads = append(loads, (leader.calls.all()[0].Sub(leader.loggedAt("Starting extensions")) - claim).Seconds())
			b.ReportMetric(leader.peakMiB(), "MiB-of-leader")
			leader.stop()
		}
		require.Empty(b, f.said("Storage has lost"))
		b.ReportMetric(median(loads), "s-to-load")
	})
}

// BenchmarkStorageBacklog reads into the test's backend, in turns with file_storage.
func BenchmarkStorageBacklog(b *testing.B) {
	const settings = "dedupe_max_ids: 4000" // so that all pages but the first eight also delete ids, as they do in the long run
	benchmarkBothServers(b, func(b *testing.B, db database) {
		b.Helper()
		for _, c := range []struct {
			latency time.Duration
			pages   int
		}{{0, 100}, {100 * time.Millisecond, 30}} {
			b.Run(fmt.Sprint("Box takes ", c.latency), func(b *testing.B) {
				rate := func(launch func(*fleet) *process) float64 {
					f := newFleet(b, db)
					events := mixedEvents(b, c.pages*500, f.box.Now().Add(-day), time.Millisecond)
					f.box.Add(events...)
					f.box.Always(boxtest.RouteEvents, boxtest.Delay(c.latency))
					collector := launch(f)
					f.requireExactlyOnce(events)
					collector.stop()
					deliveries := f.sink.requestTimes()
					return float64(len(events)) / deliveries[len(deliveries)-1].Sub(f.box.Calls(boxtest.RouteEvents)[0].At).Seconds()
				}
				var onFiles, onServer []float64
				for range rounds {
					onFiles = append(onFiles, rate(func(f *fleet) *process { return f.start(settings) }))
					onServer = append(onServer, rate(func(f *fleet) *process {
						f.throughLink(storeRoundTrip)
						return f.launch(settings).process
					}))
					db.empty(0)
				}
				b.ReportMetric(median(onServer), "events/s")
				b.ReportMetric(median(onFiles), "events/s-on-files")
				b.ReportMetric(median(onServer)/median(onFiles), "ratio")
			})
		}
	})
}

// BenchmarkStorageOfTwoIdleReplicas measures what PostgreSQL writes while Box has no events. It watches from one of the server's
// checkpoints to the next, since the first change to a page after a checkpoint puts the whole page into the WAL.
func BenchmarkStorageOfTwoIdleReplicas(b *testing.B) {
	const checkpointTimeout, settings = 5 * time.Minute, "poll_interval: 3m"
	needStorage(b)
	p := startPostgres(b, synced)
	f := newFleet(b, p)
	f.lease = 15 * time.Second
	f.launchLeader(settings)
	f.launchStandby(settings)
	totals := func() (updates, walBytes float64) {
		_, err := fmt.Sscanf(p.sql("SELECT n_tup_upd, pg_current_wal_lsn() - '0/0' FROM pg_stat_user_tables"), "%f|%f", &updates, &walBytes)
		require.NoError(b, err)
		return updates, walBytes
	}
	time.Sleep(checkpointTimeout) // so that autovacuum has finished with the new server's own tables
	p.sql("CHECKPOINT")
	updatesBefore, walBefore := totals()
	time.Sleep(checkpointTimeout)
	updates, wal := totals()
	require.Empty(b, f.said(lostTheLease))
	const timesADay = float64(day / checkpointTimeout)
	b.ReportMetric((updates-updatesBefore)*timesADay, "updates/day")
	b.ReportMetric((wal-walBefore)*timesADay/(1<<20), "MiB-of-WAL/day")
}

// transactions reads how many writes a file of bbolt has had, from the later of its two first pages.
func transactions(tb testing.TB, path string) float64 {
	tb.Helper()
	const pageSizeAt, numberAt = 24, 64
	file := []byte(readFile(tb, path))
	second := file[binary.NativeEndian.Uint32(file[pageSizeAt:]):]
	return float64(max(binary.NativeEndian.Uint64(file[numberAt:]), binary.NativeEndian.Uint64(second[numberAt:])))
}

func BenchmarkStorageInFilesAgainstTheLastRelease(b *testing.B) {
	needStorage(b)
	type side struct {
		binary, suffix string
		*rig
		starts, idleMiB []float64
	}
	sides := []*side{{binary: collectorBinary}, {binary: lastReleaseBinary(), suffix: "-before"}}
	for _, s := range sides {
		s.rig = withBacklog(b, 100_000)
		collector := s.startBinary(s.binary, "poll_interval: 1h", intoNop)
		await(b, "the last page", func() bool { return len(s.box.Calls(boxtest.RouteEvents)) > 100_000/500 })
		time.Sleep(20 * time.Second) // longer than a lease, whose renewals would show
		collector.stop()
		b.ReportMetric(float64(len(s.box.Calls(boxtest.RouteToken))+len(s.box.Calls(boxtest.RouteEvents))), "calls"+s.suffix)
		b.ReportMetric(transactions(b, filepath.Join(s.dir, boxNamespace)), "writes"+s.suffix)
	}
	for range 21 {
		for _, s := range sides {
			calls, began := len(s.box.Calls(boxtest.RouteToken)), time.Now()
			collector := s.startBinary(s.binary, "poll_interval: 1h", intoNop)
			await(b, "the first call", func() bool { return len(s.box.Calls(boxtest.RouteToken)) > calls })
			s.starts = append(s.starts, 1000*s.box.Calls(boxtest.RouteToken)[calls].At.Sub(began).Seconds())
			time.Sleep(200 * time.Millisecond)
			s.idleMiB = append(s.idleMiB, collector.peakMiB())
			collector.stop()
		}
	}
	for _, s := range sides {
		b.ReportMetric(median(s.starts), "ms-to-start"+s.suffix)
		b.ReportMetric(median(s.idleMiB), "idle-MiB"+s.suffix)
		_, peak := drainWith(s.binary, withBacklog(b, backlogEvents), "", intoNop)
		b.ReportMetric(peak, "backlog-MiB"+s.suffix)
	}
}
