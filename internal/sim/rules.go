package sim

import (
	"math"
	"math/bits"
)

// The bits that the families' source registers have in common.
const (
	sourceActive  = 0x40
	allHigh       = 0x2A // X, Y and Z in bits 1, 3 and 5, each above its low bit
	allDirections = 0x3F
	zDirections   = 0x30
	tapNegative   = 0x08
)

// memory is what the rules keep between samples.
type memory struct {
	heldFor  int  // samples for which a condition has been true
	position byte // the last one known

	now                 int // counts samples
	overFor             [3]int
	negative            [3]bool
	deadUntil, secondBy int
}

// persists reports whether a condition has been true for more than some samples.
func (m *memory) persists(condition bool, samples int) bool {
	if m.heldFor++; !condition {
		m.heldFor = 0
	}
	return m.heldFor > samples
}

// A reading names the input of a rule.
type reading struct{ from input }

func (r reading) input() input { return r.from }

// magnitudes gives each axis's high bit if it is beyond its threshold, else its low bit.
func magnitudes(v, threshold vector) (conditions byte) {
	for axis := range v {
		bit := byte(1) << (2 * axis)
		if math.Abs(v[axis]) > threshold[axis] {
			bit <<= 1
		}
		conditions |= bit
	}
	return conditions
}

func uniform(value float64) vector { return vector{value, value, value} }

// A comparison is a generator outside its 6D modes.
type comparison struct {
	reading
	threshold vector
	enabled   byte
	needsAll  bool
	duration  int
}

func (r comparison) judge(m *memory, v vector) verdict {
	conditions := magnitudes(v, r.threshold)
	met := conditions & r.enabled
	active := m.persists(met == r.enabled || met != 0 && !r.needsAll, r.duration)
	return verdict{active: active, source: conditions | maskIf(active, sourceActive)}
}

// A wakeUp is the newer families' detector of any axis beyond a threshold.
type wakeUp struct {
	reading
	threshold float64
	duration  int
}

func (r wakeUp) judge(m *memory, v vector) verdict {
	const flag = 0x08
	var axes byte
	for axis := range v {
		axes |= maskIf(math.Abs(v[axis]) > r.threshold, 0x04>>axis)
	}
	active := m.persists(axes != 0, r.duration)
	return verdict{active: active, source: maskIf(active, flag|axes)}
}

// A freeFall is their detector of all axes within a threshold.
type freeFall struct {
	reading
	threshold float64
	duration  int
}

func (r freeFall) judge(m *memory, v vector) verdict {
	const flag = 0x20
	active := m.persists(magnitudes(v, uniform(r.threshold))&allHigh == 0, r.duration)
	return verdict{active: active, source: maskIf(active, flag)}
}

// An orientation knows a position when just one axis is beyond its threshold.
// The first position that it finds counts as a change.
type orientation struct {
	reading
	threshold vector
	enabled   byte
	duration  int
	holds     bool // it is active in a position, not at a change of it
}

func (r orientation) judge(m *memory, v vector) verdict {
	var position byte
	for axis := range v {
		position |= (maskIf(v[axis] > r.threshold[axis], 2) | maskIf(v[axis] < -r.threshold[axis], 1)) << (2 * axis)
	}
	known := m.persists(bits.OnesCount8(position) == 1 && position&r.enabled != 0, r.duration)
	if !known || !r.holds && position == m.position {
		return verdict{source: position}
	}
	m.position = position
	if r.holds {
		return verdict{active: true, source: position | sourceActive}
	}
	return verdict{active: true, source: position | sourceActive, lasts: 1}
}

// A tapping finds short pulses, and reports either the first ones or those that
// follow another in time. Its times are in samples.
type tapping struct {
	reading
	threshold vector
	axisBits  [3]byte // in the source; 0 for an axis that is off
	flag      byte
	pairs     bool // it looks for second taps
	second    bool // it reports those

	longest, dead, window int
	deadAfterLongest      bool // the dead time starts only once the longest pulse would have ended
}

func (r tapping) judge(m *memory, v vector) (found verdict) {
	m.now++
	for axis := range v {
		length := m.overFor[axis]
		if math.Abs(v[axis]) > r.threshold[axis] {
			if m.overFor[axis]++; length == 0 {
				m.negative[axis] = v[axis] < 0
			}
			continue
		}
		m.overFor[axis] = 0
		start := m.now - length
		if length == 0 || length > r.longest || r.axisBits[axis] == 0 || start < m.deadUntil {
			continue
		}
		isSecond := start <= m.secondBy
		m.deadUntil, m.secondBy = m.now+r.dead, 0
		if r.deadAfterLongest {
			m.deadUntil = start + r.longest + r.dead
		}
		if r.pairs && !isSecond {
			m.secondBy = m.deadUntil + r.window
		}
		if isSecond == r.second {
			source := sourceActive | r.flag | r.axisBits[axis] | maskIf(m.negative[axis], tapNegative)
			found = verdict{active: true, source: source, lasts: max(r.dead, 1)}
		}
	}
	return found
}
