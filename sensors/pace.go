package sensors

import (
	"context"
	"fmt"
	"math"
	"time"

	"emotionfs/internal/iio"
)

// One frame carries both sensors of an inertial module, and it is not known
// whose data-ready flag triggers it. So when their rates differ the frames are
// counted: a sensor that is slower than the frames takes only some, and if the
// frames are too slow or never come, the other sensor is made to keep up.

// pace is the rate of the frames.
type pace struct {
	hz        float64 // the nominal rate of the sensor that triggers them; 0 if unknown
	candidate float64 // what the last count gave
	since     time.Time
	frames    int
	tooSlow   bool // a wanted sensor is faster, and Run has not seen that yet
}

func (p *pace) restart() { p.since, p.frames = time.Time{}, 0 }

// share is a sensor's part of the frames.
type share struct {
	stride    int // about every nth frame has a new sample of it
	phase     int // frames since the last
	last      [3]int32
	shortfall int // samples that it makes and no frame carries, for each one that does
}

// isNew tells a frame with a new sample from one that repeats the last. Nominal
// rates are no exact multiples, so a change of value decides, and the count of
// frames only where the value stands still.
func (s *share) isNew(sample *iio.Sample) bool {
	axes := [3]int32(sample.Raw[:])
	switch s.phase++; {
	case s.stride <= 1, axes != s.last:
		s.phase, s.last = 0, axes
	case s.phase > s.stride+s.stride/2:
		s.phase -= s.stride
	default:
		return false
	}
	return true
}

const (
	paceWindow = 100 * time.Millisecond
	paceFrames = 2
)

// runningRates returns the slowest and the fastest rate among the sensors that run.
func (e *Engine) runningRates() (slowest, fastest float64) {
	for _, s := range e.sensors {
		if hz := s.state.Hz; hz > 0 {
			if fastest = max(fastest, hz); slowest == 0 || hz < slowest {
				slowest = hz
			}
		}
	}
	return slowest, fastest
}

// rateChanged makes frames wait until the new pace is known.
func (e *Engine) rateChanged() {
	if e.barren >= barrenLimit {
		e.barren, e.unframed = 0, nil // they may come now
	}
	e.pace = pace{}
	if slowest, fastest := e.runningRates(); slowest == fastest {
		e.setPace(fastest)
	}
}

func (e *Engine) setPace(hz float64) {
	e.pace.hz = hz
	for _, s := range e.sensors {
		if s.state.Hz == 0 {
			continue
		}
		s.stride = max(1, int(math.Round(hz/s.state.Hz)))
		s.shortfall = max(0, int(math.Round(s.state.Hz/hz))-1)
		if period := s.state.Period() * time.Duration(1+s.shortfall); period != s.period {
			s.period = period
			s.clock.Restart(period)
		}
	}
}

func (e *Engine) measurePace(frames int, arrived time.Time) {
	p := &e.pace
	slowest, fastest := e.runningRates()
	switch {
	case slowest == fastest:
		return
	case p.since.IsZero():
		p.since = arrived
		return
	}
	p.frames += frames
	elapsed := arrived.Sub(p.since)
	if elapsed < paceWindow || p.frames < paceFrames {
		return
	}
	hz := slowest
	if float64(p.frames)/elapsed.Seconds() > math.Sqrt(slowest*fastest) {
		hz = fastest
	}
	// It takes two counts to overturn one: a busy host can spoil any.
	if hz != p.hz && (p.hz == 0 || hz == p.candidate) {
		e.setPace(hz)
		p.tooSlow = hz == slowest
		e.nudge()
	}
	p.candidate, p.since, p.frames = hz, arrived, 0
}

func (e *Engine) framePeriod() time.Duration { return periodOf(e.pace.hz) }

// escort runs a sensor that the user has not set at the rate of its wanted
// partner, once the frames have shown that they need it.
func (e *Engine) escort(ctx context.Context, wanted []*sensor) error {
	if e.adapter.frame == nil || e.unframed != nil || len(e.sensors) < 2 || len(wanted) == 0 {
		return nil
	}
	lead := wanted[0]
	if last := wanted[len(wanted)-1]; last.state.Hz > lead.state.Hz {
		lead = last
	}
	partner := e.sensors[0]
	if partner == lead {
		partner = e.sensors[1]
	}
	e.mu.Lock()
	tooSlow := e.pace.tooSlow && lead.shortfall > 0
	e.pace.tooSlow = e.pace.tooSlow && !tooSlow
	streamed := partner.readers > 0
	e.mu.Unlock()
	e.escorts = e.escorts || tooSlow

	untouched := partner.state.Hz == 0 && partner.lastRate == 0 && !partner.chip.byHand[partner.spec.Rates[0].When[0].Reg]
	free := untouched || partner.defaulted && partner.state.Hz > 0 && !streamed
	if hz := partner.spec.NearestRate(lead.state.Hz).Hz; e.escorts && free && partner.state.Hz < hz {
		e.log.Info(fmt.Sprintf("running the %s at %v Hz, because the board sends the %s's samples only along with its own", partner.spec.Kind.Folder(), hz, lead.spec.Kind.Folder()))
		return partner.setDefaultRate(ctx, hz)
	}
	if tooSlow {
		e.log.Warn(fmt.Sprintf("the board sends frames at the %s's rate, so samples of the %s are missed; give both the same rate", partner.spec.Kind.Folder(), lead.spec.Kind.Folder()))
	}
	return nil
}
