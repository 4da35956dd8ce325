package sim

import "time"

// A settling says for how long a sensor's samples are wrong after a change. Each
// change spoils at least one.
type settling struct {
	entering setting       // samples, after power-up or a change of resolution
	retimed  setting       // samples, after a change of rate
	powerUp  time.Duration // ST's wait after switching on
	selfTest time.Duration // ST's wait after a change of the self-test bits

	offForSelfTest bool // ST changes those bits only while the sensor is off
}

// shortestSelfTestWait serves the parts for which ST gives no procedure.
const shortestSelfTestWait = 50 * time.Millisecond

// A prohibition is a combination of settings that a part does not allow. It
// spoils every sample for as long as it lasts.
type prohibition struct {
	what  string
	holds func(*registers) bool
}

// A regime is the settings whose change unsettles a sensor.
type regime struct {
	hz, resolution float64
	selfTest       [3]float64
}

// A transient tells which of a sensor's samples are wrong.
type transient struct {
	regime     regime
	untilCount int64 // the first sample that may be right
	untilTime  time.Duration
	prohibited bool
}

// follow starts the settling that a change of the registers calls for.
func (t *transient) follow(s *sensor) {
	regs, rule, count := &s.chip.regs, &s.settling, s.signal.count
	was, is := t.regime, regime{s.hz, s.resolution.in(regs, 0), s.signal.selfTest}
	t.regime = is
	spoil := func(samples float64, wait time.Duration) {
		t.untilCount = max(t.untilCount, count+int64(samples))
		t.untilTime = max(t.untilTime, s.chip.now+wait)
	}
	switch {
	case is.hz == 0:
		t.regime, t.untilCount, t.untilTime = regime{}, 0, 0
		return
	case was.hz == 0:
		spoil(rule.entering.in(regs, 1), rule.powerUp)
	case s.kind == temperature:
	case is.resolution != was.resolution:
		t.untilCount = count + int64(rule.entering.in(regs, 1))
	case is.hz != was.hz && rule.retimed != nil:
		t.untilCount = count + int64(rule.retimed(regs))
	case is.hz != was.hz:
		spoil(1, 0)
	}
	switch {
	case is.selfTest == was.selfTest:
	case s.chip.analog:
		spoil(1, 0)
	default:
		if rule.offForSelfTest && was.hz != 0 {
			s.chip.misuses.add("the self-test changed its step while the sensor was on")
		}
		spoil(1, max(rule.selfTest, shortestSelfTestWait))
	}
}

// spoils reports whether a sensor's sample is wrong. The sample that stands in the
// outputs when a wait ends is right, since some of ST's procedures use it.
func (t *transient) spoils(s *sensor, n int64, at time.Duration) bool {
	if s.options.Settled {
		return t.prohibited
	}
	return t.prohibited || n < t.untilCount || at < t.untilTime && (t.untilTime-at).Seconds()*s.hz > 1
}

// spoil moves each word some hundredths of its range, towards the middle or beyond.
func (g *signal) spoil(sample words) words {
	for axis := range g.sensor.outputs {
		shift := int32(axis+2) << (int(g.width) - 6)
		if float64(sample[axis]) >= (g.lowest+g.highest)/2 {
			shift = -shift
		}
		sample[axis] += shift
	}
	return sample
}
