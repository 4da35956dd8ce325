package sensors

import (
	"context"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

const (
	// linger keeps samples coming after a raw read, so that the next one, and
	// the other axes, need not go to the board.
	linger = 300 * time.Millisecond
	// maxAge is how old a raw value may be, where the period is shorter.
	maxAge = 20 * time.Millisecond
)

// outlet is where one sensor's samples meet the demand for them. Streams and
// raw values are fed by the same samples, so neither takes any from the other.
// All that changes is guarded by engine.mu.
type outlet struct {
	engine *Engine
	buffer *iio.Buffer
	// prepare makes the sensor ready to deliver, switching it on if need be. It
	// returns how long a sample can take after that, with time for Run to
	// notice a stall and try its remedies. It runs with the turn.
	prepare func(context.Context) (time.Duration, error)

	readers, waiters int
	lingerUntil      time.Time
	failure          error // why no sample can be had, for the waiters

	live       bool          // samples are being acquired
	suspended  bool          // but their meaning is changing
	period     time.Duration // between the samples that arrive
	shelfLife  time.Duration // of a raw value
	units      *iio.Units
	clock      iio.Clock
	streamFrom time.Time // earlier samples were taken with other settings
	valueFrom  time.Time // earlier samples were taken before the last write
	heardAt    time.Time // when the newest sample came, used or not

	latest   iio.Sample
	latestAt time.Time     // zero if there is none
	news     chan struct{} // closed to wake the waiters; nil without any
}

// Start and Stop make an outlet the source of its buffer.
func (o *outlet) Start(ctx context.Context) error {
	e := o.engine
	return e.withBus(ctx, func() error {
		if _, err := o.prepare(ctx); err != nil {
			return err
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		o.readers++
		e.nudge()
		return nil
	})
}

func (o *outlet) Stop() {
	o.engine.mu.Lock()
	defer o.engine.mu.Unlock()
	o.readers--
	o.engine.nudge()
}

func (o *outlet) wanted(now time.Time) bool {
	return o.readers > 0 || o.waiters > 0 || now.Before(o.lingerUntil)
}

// begin marks the start of acquisition, after a gap.
func (o *outlet) begin(now time.Time) {
	o.live, o.heardAt, o.streamFrom = true, now, time.Time{}
	o.clock.Restart(o.period)
}

// deliver dates samples, of which the last has just arrived, and hands them out.
func (o *outlet) deliver(samples []iio.Sample, arrived time.Time, backlog bool) {
	if len(samples) == 0 {
		return
	}
	o.heardAt = arrived
	if o.suspended {
		return
	}
	o.miss(o.clock.Stamp(samples, arrived, backlog))
	if arrived.Sub(o.streamFrom) < time.Minute {
		for len(samples) > 0 && samples[0].Time < o.streamFrom.UnixNano() {
			samples = samples[1:]
		}
	}
	for i := range samples {
		samples[i].Units = o.units
	}
	o.buffer.Push(samples)
	if len(samples) > 0 {
		o.latest, o.latestAt = samples[len(samples)-1], arrived
		o.announce()
	}
}

// skip accounts for samples that are known to be lost before the next ones.
func (o *outlet) skip(n int) {
	if n > 0 {
		o.clock.Skip(n)
		o.miss(n)
	}
}

// miss counts lost samples, if a stream wanted them.
func (o *outlet) miss(n int) {
	if o.readers > 0 {
		o.engine.stats.Missed.Add(uint64(n))
	}
}

func (o *outlet) announce() {
	if o.news != nil {
		close(o.news)
		o.news = nil
	}
}

// fail gives up on everyone who waits for a sample now.
func (o *outlet) fail(err error) {
	o.failure, o.lingerUntil = err, time.Time{}
	o.buffer.Fail(err)
	o.announce()
}

// patience is how long a burst may build up before this outlet needs it.
func (o *outlet) patience() time.Duration {
	// Waiting for less than two samples would only blur their arrival times.
	if patience := o.buffer.Patience(o.period); o.waiters == 0 && patience >= 2*o.period {
		return patience
	}
	return 0
}

// current returns a sample that is no older than about a period.
func (o *outlet) current(ctx context.Context) (iio.Sample, error) {
	e, asked := o.engine, time.Now()
	e.mu.Lock()
	defer e.mu.Unlock()
	defer func() { o.lingerUntil = time.Now().Add(linger) }()
	var deadline time.Time
	// Writes that come during the wait do not count, or they could make it endless.
	from := o.valueFrom
	for check := !o.live || o.suspended; asked.Sub(o.latestAt) > max(maxAge, o.shelfLife) || o.latestAt.Before(from); {
		if !deadline.IsZero() && time.Now().After(deadline) {
			return iio.Sample{}, fault.Timeout.Errorf("the sensor delivers no sample; check its registers, or switch it off so that the next read sets it up")
		}
		if o.news == nil {
			o.news = make(chan struct{})
		}
		news := o.news
		o.waiters, o.failure = o.waiters+1, nil
		e.mu.Unlock()
		expected, woken, err := o.await(ctx, news, check)
		e.mu.Lock()
		o.waiters--
		if err == nil {
			err = o.failure
		}
		if err != nil {
			return iio.Sample{}, err
		}
		if check && deadline.IsZero() {
			deadline, from = asked.Add(expected), o.valueFrom
		}
		check = !woken || !o.live
	}
	return o.latest, nil
}

// await waits for news, but not for so long that a silent board could go unnoticed.
func (o *outlet) await(ctx context.Context, news <-chan struct{}, check bool) (expected time.Duration, woken bool, err error) {
	if check {
		err := o.engine.withBus(ctx, func() (err error) {
			expected, err = o.prepare(ctx)
			return err
		})
		if err != nil {
			return 0, false, err
		}
		o.engine.nudge()
	}
	timer := time.NewTimer(board.ReplyTimeout)
	defer timer.Stop()
	select {
	case <-news:
		return expected, true, nil
	case <-timer.C:
		return expected, false, nil
	case <-ctx.Done():
		return 0, false, ctx.Err()
	}
}
