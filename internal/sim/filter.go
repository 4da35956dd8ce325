package sim

import "math"

// A filterModel describes a sensor's high-pass filter, which is of first order.
type filterModel struct {
	onOutputs field
	divisor   setting // the rate over the cut-off
	hz        setting // or else the cut-off itself

	// A filter with a reset register starts from zero, and so takes gravity for a
	// jolt until that is read. Any other starts from its first sample.
	resetAt   byte
	mode      field // 0 lets a read reset it; 1 subtracts the reference instead
	reference func(r *registers, fullScale float64) vector
}

// An input is one of the forms in which a sample is to be had.
type input int

const (
	unfiltered input = iota
	highPassed
	slope // half the change from the sample before
)

type inputs [slope + 1]vector

// A filter is the state of a filterModel and of the slope.
type filter struct {
	running, resetDue, hasPrevious bool

	level, previous vector
	gain            float64 // the share of its distance to a sample that the level moves by
}

// configure follows the registers. The filter rests while nothing uses it.
func (f *filter) configure(s *sensor, used bool) {
	m, regs := &s.highPass, &s.chip.regs
	f.hasPrevious = f.hasPrevious && s.hz != 0 && s.signal.analysed
	if s.hz == 0 || !used {
		f.running, f.level = false, vector{}
		return
	}
	if !f.running {
		f.running, f.resetDue = true, f.resetDue || m.resetAt == 0
	}
	f.gain = 1 - math.Exp(-2*math.Pi*m.hz.in(regs, s.hz/m.divisor.in(regs, 1))/s.hz)
	if m.reference != nil && regs.get(m.mode) == 1 {
		f.level, f.gain, f.resetDue = m.reference(regs, s.signal.fullScale()), 0, false
	}
}

// noteRead has the side effect of reading a register.
func (f *filter) noteRead(s *sensor, addr byte) {
	if m := &s.highPass; m.resetAt != 0 && addr == m.resetAt && !s.chip.regs.isSet(m.mode) {
		f.resetDue = true
	}
}

func (f *filter) apply(v vector) (in inputs) {
	in[unfiltered] = v
	if f.hasPrevious {
		in[slope] = plus(vector{}, 0.5, plus(v, -1, f.previous))
	}
	f.previous, f.hasPrevious = v, true
	if !f.running {
		return in
	}
	if f.resetDue {
		f.level, f.resetDue = v, false
	}
	distance := plus(v, -1, f.level)
	f.level = plus(f.level, f.gain, distance)
	in[highPassed] = plus(vector{}, 1-f.gain/2, distance)
	return in
}
