package acquire

import (
	"context"
	"slices"
	"sync"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/timeline"
)

const (
	// The ADC's rate is unknown, and the timeline needs a first guess.
	analogPeriod   = 10 * time.Millisecond
	analogPatience = 2 * time.Second // for a line, until their rate is known
)

var analogPins = []board.Pin{board.PowerDown, board.SelfTest, board.HighPass, board.FullScale}

// Analog is a part that the board's ADC samples. Its values are the counts in
// the firmware's text lines. Nothing says what the labels are, so the first line
// tells.
type Analog struct {
	*Outlet
	link     *link
	expected []string           // the labels, if the firmware gives no line
	high     map[board.Pin]bool // guarded by the turn

	mu       sync.Mutex
	labels   []string // set once, before any stream starts
	pairs    []board.Pair
	timeline *timeline.Timeline
}

func newAnalog(r *rig, expected []string) *Analog {
	a := &Analog{Outlet: r.newOutlet(), link: r.link, expected: expected, high: map[board.Pin]bool{}}
	a.timeline = timeline.New(r.wall, timeline.Board, a.track)
	a.tune(analogPeriod)
	return a
}

// Labels are those of a line's values; nil until a board has been attached.
func (a *Analog) Labels() []string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.labels
}

// adopt takes the labels of a line, and tells whether it had any.
func (a *Analog) adopt(line string) bool {
	pairs, ok := board.AppendPairs(nil, []byte(line))
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, p := range pairs {
		a.labels = append(a.labels, string(p.Label))
	}
	if !ok {
		a.labels = a.expected
	}
	return ok
}

// IsHigh tells how a pin was last driven. It needs the turn.
func (a *Analog) IsHigh(pin board.Pin) bool { return a.high[pin] }

// SetPin drives a pin. It needs the turn.
func (a *Analog) SetPin(ctx context.Context, pin board.Pin, high bool) error {
	if err := a.link.makeRoom(ctx); err != nil {
		return err
	}
	if err := a.link.conn.SetPin(ctx, pin, high); err != nil {
		return err
	}
	a.high[pin] = high
	a.expire()
	return nil
}

// drivePins sets them all, since none can be read.
func (a *Analog) drivePins(ctx context.Context) error {
	for _, pin := range analogPins {
		if err := a.SetPin(ctx, pin, a.high[pin]); err != nil {
			return err
		}
	}
	return nil
}

// take reads a line, which must have the labels of the first.
func (a *Analog) take(line []byte) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.pairs, _ = board.AppendPairs(a.pairs[:0], line)
	if !slices.EqualFunc(a.pairs, a.labels, func(p board.Pair, label string) bool { return string(p.Label) == label }) {
		a.timeline.Missing(1, timeline.Damage)
		return false
	}
	var sample iio.Sample
	for i, p := range a.pairs[:min(len(a.pairs), iio.MaxValues)] {
		sample.Raw[i] = p.Value
	}
	a.timeline.Tick()
	a.timeline.Add(0, &sample)
	return true
}

func (a *Analog) arrived(at time.Time, backlog bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.timeline.Arrived(at, backlog)
}

func (a *Analog) interrupt(cause timeline.Cause) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.timeline.Restart(analogPeriod, cause)
}

func (a *Analog) stallLimit() time.Duration {
	a.mu.Lock()
	defer a.mu.Unlock()
	if period, settled := a.timeline.Period(); settled {
		return max(stallTime, stallPeriods*period)
	}
	return analogPatience
}
