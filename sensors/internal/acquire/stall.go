package acquire

import (
	"context"
	"sync/atomic"
	"time"

	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

const (
	// stallTime is the least silence that counts as a stall; at slow rates it
	// is stallPeriods samples.
	stallTime    = 500 * time.Millisecond
	stallPeriods = 3
	forever      = time.Hour
)

// stallLimit is the silence after which a sensor should have delivered.
func stallLimit(st part.State) time.Duration {
	periods := time.Duration(stallPeriods)
	if st.FIFO != part.Bypass {
		periods += fifoDepth
	}
	return max(stallTime, periods*st.Period())
}

// pulse is when a stream was last heard. Its methods are for a feed to embed.
type pulse struct {
	heardAt atomic.Pointer[time.Time]
	flowed  atomic.Bool // since it was started
	replied atomic.Bool // a command's reply has come
	resumed atomic.Bool // and a message after it
}

func (p *pulse) begin() {
	p.excuse()
	p.flowed.Store(false)
	p.replied.Store(false)
	p.resumed.Store(false)
}

// excuse counts the silence from now.
func (p *pulse) excuse() { p.heardAt.Store(new(time.Now())) }

func (p *pulse) beat(at time.Time) {
	p.heardAt.Store(&at)
	p.flowed.Store(true)
}

// message is for every frame or line, in its order among the replies.
func (p *pulse) message() {
	if p.replied.Load() && !p.resumed.Load() {
		p.resumed.Store(true)
	}
}

func (p *pulse) Reply() { p.replied.Store(true) }

func (p *pulse) hasFlowed() bool { return p.flowed.Load() }

func (p *pulse) heardSinceReply() bool { return p.resumed.Load() }

// silentFor tells whether the stream has kept a silence, and else sets the alarm.
func (p *pulse) silentFor(limit time.Duration, next *alarm) bool {
	due := p.heardAt.Load().Add(limit)
	next.by(due)
	return !time.Now().Before(due)
}

// revive deals with a stream that flowed and has stalled. It leaves the stream
// stopped, for its source to start again.
func (r *rig) revive(ctx context.Context, silence time.Duration) error {
	if r.link.endedByAnswer() {
		return r.link.stop(ctx, timeline.Pause)
	}
	if err := r.link.stop(ctx, timeline.Recovery); err != nil {
		return err
	}
	restored, err := r.recheck(ctx)
	if err == nil && !restored {
		r.stats.Restores.Add(1)
		r.log.Warn("the stream brought nothing for " + silence.String() + "; restarting it")
	}
	return err
}
