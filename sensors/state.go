package sensors

import (
	"math"
	"slices"
	"time"
)

// state is what a chip's registers mean for one of its sensors.
type state struct {
	hz      float64 // nominal; 0 while it is off
	span    int     // index into the spec's ranges; -1 for a code that is in none
	mode    int     // index into the spec's modes; -1 if none holds
	swapped bool
	fifo    fifoMode
}

func (s state) period() time.Duration { return periodOf(s.hz) }

// periodOf is 0 for a rate of 0.
func periodOf(hz float64) time.Duration {
	if hz == 0 {
		return 0
	}
	return time.Duration(float64(time.Second) / hz)
}

func (s *sensorSpec) decode(chip *chipSpec, r *registers) state {
	st := state{
		span:    slices.IndexFunc(s.ranges, func(sp span) bool { return sp.code == r.get(s.fullScale) }),
		mode:    slices.IndexFunc(s.modes, func(m mode) bool { return r.hold(m.when...) }),
		swapped: r.get(s.swap) != 0,
	}
	if rate, ok := s.rateIn(r); ok {
		st.hz = rate.hz
	}
	if leader, ok := s.leader(chip, r); ok {
		st.hz = leader.hz
	}
	if s.axes.exists() && r.get(s.axes) == 0 {
		st.hz = 0
	}
	if s.fifo != nil && !s.fifo.ownPort {
		st.fifo = s.fifo.decode(r)
	}
	return st
}

func (s *sensorSpec) rateIn(r *registers) (rate, bool) {
	i := slices.IndexFunc(s.rates, func(candidate rate) bool { return r.hold(candidate.when...) })
	if i < 0 {
		return rate{}, false
	}
	return s.rates[i], true
}

// leader is the rate of the sensor that this one follows, if that one runs.
func (s *sensorSpec) leader(chip *chipSpec, r *registers) (rate, bool) {
	for i := range chip.sensors {
		if chip.sensors[i].kind == s.follows {
			return chip.sensors[i].rateIn(r)
		}
	}
	return rate{}, false
}

// dormantRate is the rate at which a sensor with a power switch would run.
func (s *sensorSpec) dormantRate(r registers) (rate, bool) {
	for _, on := range s.rates[0].when {
		if on.field == s.power {
			r[on.reg] = on.insert(r[on.reg])
			return s.rateIn(&r)
		}
	}
	return rate{}, false
}

// offeredRates has each frequency once, rising.
func (s *sensorSpec) offeredRates() []rate {
	rates := slices.Clone(s.rates)
	slices.SortStableFunc(rates, func(a, b rate) int { return int(math.Round(1000 * (a.hz - b.hz))) })
	return slices.CompactFunc(rates, func(a, b rate) bool { return a.hz == b.hz })
}

func (s *sensorSpec) nearestRate(hz float64) rate {
	return slices.MinFunc(s.offeredRates(), func(a, b rate) int {
		return int(math.Round(1000 * (math.Abs(a.hz-hz) - math.Abs(b.hz-hz))))
	})
}

// scale is IIO's scale for an axis, in one range and mode. It is NaN for a
// range code that the facts do not cover.
func (s *sensorSpec) scale(span, mode, axis int) float64 {
	if span < 0 {
		return math.NaN()
	}
	gain := s.ranges[span].gain
	if z := s.ranges[span].z; axis == 2 && z != 0 {
		gain = z
	}
	if mode >= 0 {
		gain = s.modes[mode].gains[span]
	}
	return math.Ldexp(gain*s.kind.toIIO, s.out.shift)
}

// watched lists the registers that decode looks at, and block data update's.
func (c *chipSpec) watched() []byte {
	var regs []byte
	note := func(fields ...field) {
		for _, f := range fields {
			if f.exists() && !slices.Contains(regs, f.reg) {
				regs = append(regs, f.reg)
			}
		}
	}
	noteAll := func(settings []setting) {
		for _, s := range settings {
			note(s.field)
		}
	}
	for _, s := range c.sensors {
		for _, r := range s.rates {
			noteAll(r.when)
		}
		for _, m := range s.modes {
			noteAll(m.when)
		}
		note(s.axes, s.fullScale, s.bdu, s.swap)
		if s.fifo != nil && !s.fifo.ownPort {
			note(s.fifo.enable, s.fifo.mode)
		}
	}
	return regs
}

// value makes a raw value of a word's bytes, which are in address order.
func (o output) value(bytes []byte, swapped bool) int32 {
	var word uint32
	for i, b := range bytes {
		if o.bigEndian != swapped {
			i = len(bytes) - 1 - i
		}
		word |= uint32(b) << (8 * i)
	}
	unused := 32 - 8*len(bytes)
	return int32(word<<unused) >> (unused + o.shift)
}
