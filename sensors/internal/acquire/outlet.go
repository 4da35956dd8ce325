package acquire

import (
	"context"
	"sync"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/timeline"
)

const (
	// linger keeps samples coming after a value is read, so that the next one,
	// and the other axes, need not go to the board.
	linger = 300 * time.Millisecond
	// maxAge is how old a value may be, where the period is shorter.
	maxAge = 20 * time.Millisecond
	// wireSlack covers the time between a sample and its arrival.
	wireSlack = 3 * time.Millisecond
)

// Queue takes an outlet's samples to its readers.
type Queue interface {
	Push([]iio.Sample)
	Patience(period time.Duration) time.Duration
	Fail(error)
}

// Prepare makes an outlet's sensors ready to deliver, switching them on if need
// be. It returns how long a sample can take after that.
type Prepare func(context.Context) (time.Duration, error)

// Outlet is where samples meet the demand for them. Streams and single values
// are fed by the same samples, so neither takes any from the other.
type Outlet struct {
	track *timeline.Track
	bell  bell

	mu          sync.Mutex
	queue       Queue
	readers     int // of the stream
	waiters     int // for a value
	holders     int // of the frames, for something other than these samples
	lingerUntil time.Time
	failure     error // why no sample can be had, for the waiters

	period    time.Duration
	valueFrom time.Time // what arrives earlier was taken before the last write
	latest    iio.Sample
	latestAt  time.Time     // zero if there is none
	news      chan struct{} // closed to wake the waiters; nil without any
}

func (r *rig) newOutlet() *Outlet {
	o := &Outlet{bell: r.bell}
	o.track = timeline.NewTrack(r.wall, r.stats.Missed, o.deliver)
	return o
}

// Connect must precede any demand.
func (o *Outlet) Connect(queue Queue) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.queue = queue
}

// Gaps returns the newest ones.
func (o *Outlet) Gaps() []timeline.Gap { return o.track.Gaps() }

// Join adds a reader of the stream, until Leave.
func (o *Outlet) Join(ctx context.Context, prepare Prepare) error {
	// First, since preparing may already cost a gap.
	o.addReaders(+1)
	_, err := prepare(ctx)
	if err != nil {
		o.Leave()
	}
	return err
}

// Leave undoes a Join that succeeded.
func (o *Outlet) Leave() { o.addReaders(-1) }

func (o *Outlet) addReaders(n int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.readers += n
	o.track.Watch(o.readers > 0)
	o.bell.ring()
}

func (o *Outlet) addHolders(n int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.holders += n
	o.bell.ring()
}

// Streaming tells whether the stream has readers.
func (o *Outlet) Streaming() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.readers+o.holders > 0
}

// wanted tells whether anyone waits for samples. If that may end without the
// bell ringing, it sets the alarm.
func (o *Outlet) wanted(now time.Time, next *alarm) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.readers+o.holders > 0 {
		return true
	}
	wanted := o.waiters > 0 || now.Before(o.lingerUntil)
	if wanted && next != nil {
		next.by(later(o.lingerUntil, now.Add(linger/10)))
	}
	return wanted
}

func (o *Outlet) deliver(samples []iio.Sample, arrived time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.readers > 0 {
		o.queue.Push(samples)
	}
	o.latest, o.latestAt = samples[len(samples)-1], arrived
	o.announce()
}

// tune gives the time between samples, which is 0 while none are to come.
func (o *Outlet) tune(period time.Duration) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.period = period
}

// expire rules out values that may have been taken before now.
func (o *Outlet) expire() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.valueFrom = time.Now().Add(o.period + wireSlack)
}

func (o *Outlet) freshFrom() time.Time {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.valueFrom
}

// forget drops the latest value, and makes those who wait for one ask why.
func (o *Outlet) forget() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.latestAt = time.Time{}
	o.announce()
}

// fail gives up on everyone who waits for a sample now.
func (o *Outlet) fail(err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.failure, o.lingerUntil = err, time.Time{}
	if o.queue != nil {
		o.queue.Fail(err)
	}
	o.announce()
}

func (o *Outlet) announce() {
	if o.news != nil {
		close(o.news)
		o.news = nil
	}
}

// patience is how long a burst may build up before this outlet needs it.
func (o *Outlet) patience() time.Duration {
	o.mu.Lock()
	defer o.mu.Unlock()
	// Waiting for less than two samples would only blur their arrival times.
	if patience := o.queue.Patience(o.period); o.waiters == 0 && patience >= 2*o.period {
		return patience
	}
	return 0
}

// Current returns a sample that is no older than about a period.
func (o *Outlet) Current(ctx context.Context, prepare Prepare) (iio.Sample, error) {
	asked := time.Now()
	o.mu.Lock()
	defer o.mu.Unlock()
	defer func() { o.lingerUntil = time.Now().Add(linger) }()
	var deadline time.Time
	// Writes that come during the wait do not count, or they could make it endless.
	from, shelfLife := o.valueFrom, max(maxAge, o.period*11/10)
	for flowing := asked.Sub(o.latestAt) < 2*shelfLife; asked.Sub(o.latestAt) > shelfLife || o.latestAt.Before(from); {
		if !deadline.IsZero() && time.Now().After(deadline) {
			return iio.Sample{}, fault.Timeout.Errorf("the sensor delivers no sample; check its registers, or switch it off so that the next read sets it up")
		}
		if o.news == nil {
			o.news = make(chan struct{})
		}
		news, before := o.news, o.latestAt
		o.waiters, o.failure = o.waiters+1, nil
		o.mu.Unlock()
		var expected time.Duration
		var err error
		if !flowing {
			expected, err = prepare(ctx)
			o.bell.ring()
		}
		if err == nil {
			err = await(ctx, news)
		}
		o.mu.Lock()
		o.waiters--
		if err == nil {
			err = o.failure
		}
		if err != nil {
			return iio.Sample{}, err
		}
		if !flowing && deadline.IsZero() {
			deadline, from = time.Now().Add(expected), o.valueFrom
		}
		flowing = o.latestAt.After(before)
	}
	return o.latest, nil
}

// await waits for news, but not for so long that a silent board could go unnoticed.
func await(ctx context.Context, news <-chan struct{}) error {
	timer := time.NewTimer(board.ReplyTimeout)
	defer timer.Stop()
	select {
	case <-news:
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
