package telemetry

import (
	"math"
	"time"

	"go.uber.org/zap"
)

const progressInterval = 30 * time.Second

// progress logs, every 30 seconds, how far the read of a backlog has come. It measures what is left as a span of time, such as 6
// hours of events, since Box does not say how many events are left.
type progress struct {
	message         string
	began, loggedAt time.Time
	// total is the most that this backlog ever had left to read, as a span of time such as 48 hours of events. Progress is logged
	// as a percentage of total.
	total  time.Duration
	events int
}

func (p *progress) caughtUp(logger *zap.Logger, events int) {
	if p.loggedAt.After(p.began) {
		logger.Info("Caught up", zap.Int("events", p.events+events))
	}
	*p = progress{message: p.message}
}

func (p *progress) update(logger *zap.Logger, events int, reached time.Time, left time.Duration) {
	now := time.Now()
	if p.began.IsZero() {
		p.began, p.loggedAt = now, now
	}
	p.total, p.events = max(p.total, left, time.Second), p.events+events
	if now.Sub(p.loggedAt) < progressInterval {
		return
	}
	p.loggedAt = now
	elapsed := now.Sub(p.began).Seconds()
	done := 1 - float64(left)/float64(p.total)
	timeLeft := "unknown"
	if done >= 0.0001 {
		timeLeft = (time.Duration(elapsed*(1-done)/done) * time.Second).String()
	}
	logger.Info(p.message,
		zap.Time("reached", reached),
		zap.Float64("percent", math.Round(1000*done)/10),
		zap.Int("events_per_second", int(float64(p.events)/elapsed)),
		zap.String("time_left", timeLeft))
}
