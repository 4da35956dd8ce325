package part

import "time"

// State is what a chip's registers mean for one of its sensors. Samples taken
// in two states that are equal are alike.
type State struct {
	Hz       float64 // nominal; 0 while it is off
	Span     int     // index into Ranges; -1 for a code that is in none
	Mode     int     // index into Modes; -1 if none holds
	Swapped  bool
	FIFO     FIFOMode
	SelfTest byte // the self-test field

	tuning  uint64 // the tuning fields' values, side by side
	samples int    // that are wrong after a change to this state
}

// Period is the time between samples, or 0 while the sensor is off.
func (s State) Period() time.Duration { return PeriodOf(s.Hz) }

// PeriodOf is 0 for a rate of 0.
func PeriodOf(hz float64) time.Duration {
	if hz == 0 {
		return 0
	}
	return time.Duration(float64(time.Second) / hz)
}

// Decode gives the state of one of the chip's sensors. It reads only the
// registers that Watched lists.
func (c *Chip) Decode(sensor int, r *Registers) State {
	s := &c.Sensors[sensor]
	st := State{
		Span:     s.spanIn(r),
		Mode:     s.modeIn(r),
		Swapped:  r.Get(s.Swap) != 0,
		SelfTest: r.Get(s.SelfTest.Field),
		samples:  s.settling.samplesIn(r),
	}
	if rate, ok := s.RateIn(r); ok {
		st.Hz = rate.Hz
	}
	if leader, ok := c.Leader(sensor, r); ok {
		st.Hz = leader.Hz
	}
	if s.Axes.Exists() && r.Get(s.Axes) == 0 {
		st.Hz = 0
	}
	if s.FIFO != nil && !s.FIFO.OwnPort {
		st.FIFO = s.FIFO.Decode(r)
	}
	for _, f := range s.tuning {
		st.tuning = st.tuning*(uint64(f.Max())+1) + uint64(r.Get(f))
	}
	return st
}

// Follows tells whether one sensor runs at another's rate while that is on.
func (c *Chip) Follows(follower, leader int) bool {
	return c.Sensors[follower].followsGyro && c.Sensors[leader].Kind == Gyro
}

// Leader is the rate of the sensor that this one follows, if that one runs.
func (c *Chip) Leader(sensor int, r *Registers) (Rate, bool) {
	for i := range c.Sensors {
		if c.Follows(sensor, i) {
			return c.Sensors[i].RateIn(r)
		}
	}
	return Rate{}, false
}

// Watched lists the registers that Decode looks at, and block data update's.
func (c *Chip) Watched() []byte {
	var regs addresses
	for i := range c.Sensors {
		s := &c.Sensors[i]
		for _, r := range s.Rates {
			regs.add(fieldsOf(r.When)...)
		}
		for _, m := range s.Modes {
			regs.add(fieldsOf(m.When)...)
		}
		regs.add(s.Axes, s.FullScale, s.BDU, s.Swap, s.SelfTest.Field)
		regs.add(s.tuning...)
		if s.FIFO != nil && !s.FIFO.OwnPort {
			regs.add(s.FIFO.Enable, s.FIFO.Mode)
		}
	}
	return regs
}

// settling is how long a sensor's samples are wrong. The times are the waits
// in ST's self-test examples, which are the only bounds that most parts have.
type settling struct {
	samples  int           // after any change,
	change   time.Duration // and this on top of them
	start    time.Duration // at least, after switching on
	selfTest time.Duration // at least, after a change of the self-test field

	slow []slowMode
}

// slowMode is a setting of the tuning fields that needs more samples.
type slowMode struct {
	when    []Setting
	samples int
}

func (s *settling) samplesIn(r *Registers) int {
	samples := s.samples
	for _, m := range s.slow {
		if r.Hold(m.when...) {
			samples = max(samples, m.samples)
		}
	}
	return samples
}

// Settling is how long samples are wrong after a change from one state to
// another, not counting the sample that was under way.
func (s *Sensor) Settling(from, to State) time.Duration {
	// These two change how samples are read out, not how they are taken.
	from.Swapped, from.FIFO = to.Swapped, to.FIFO
	if from == to || to.Hz == 0 {
		return 0
	}
	wait := time.Duration(to.samples)*to.Period() + s.settling.change
	if from.Hz == 0 {
		wait = max(wait, s.settling.start)
	}
	if from.SelfTest != to.SelfTest {
		wait = max(wait, s.settling.selfTest)
	}
	return wait
}
