package part

import (
	"math"
	"slices"
	"time"
)

// Procedure is ST's self-test for one sensor: steps to take in order, and the
// limits by which to judge their samples. It starts from any settings, and the
// caller puts them back afterwards.
type Procedure struct {
	Steps []Step
	// Limits says whose the limits are. It is empty where none are known.
	Limits string

	axes     int
	min, max [3]float64 // of the change, in IIO's unit
	noise    float64    // more than a part at rest ever shows
	compare  [][2]int   // pairs of measuring steps whose difference is judged
	repeat   [][2]int   // pairs that are alike, unless the board has moved
}

// Step is: make the writes, by way of Chip.Order; wait; drop some samples; and
// take some. A step with no Samples measures nothing.
type Step struct {
	Writes           []Setting
	Settle           time.Duration
	Discard, Samples int
}

// Verdict is the outcome of a self-test.
type Verdict int

const (
	NoLimits Verdict = iota // the changes are measured, but cannot be judged
	Moved                   // the board did not lie still, so the changes mean nothing
	Pass
	Fail
)

// Result is a verdict and its grounds.
type Result struct {
	Verdict Verdict
	Axes    []AxisResult // X, Y and, where there is one, Z
}

// AxisResult is in IIO's unit. Without limits, only Change is set.
type AxisResult struct {
	Change, Min, Max float64
	Pass             bool
}

// Judge takes the samples of each step that has any, in IIO's unit. Where both
// directions are tested, an axis shows the first that fails.
func (p *Procedure) Judge(measured [][][3]float64) Result {
	result, moved := Result{Verdict: Pass}, false
	for axis := range p.axes {
		means := make([]float64, len(measured))
		for i, samples := range measured {
			var spread float64
			means[i], spread = meanAndSpread(samples, axis)
			moved = moved || spread > p.noise
		}
		apart := func(pair [2]int) float64 { return math.Abs(means[pair[0]] - means[pair[1]]) }
		moved = moved || slices.ContainsFunc(p.repeat, func(pair [2]int) bool { return apart(pair) > p.noise })

		a := AxisResult{Min: p.min[axis], Max: p.max[axis]}
		for _, pair := range p.compare {
			a.Change = apart(pair)
			if a.Pass = p.Limits != "" && a.Min <= a.Change && a.Change <= a.Max; !a.Pass {
				result.Verdict = Fail
				break
			}
		}
		result.Axes = append(result.Axes, a)
	}
	switch {
	case moved:
		result.Verdict = Moved
	case p.Limits == "":
		result.Verdict = NoLimits
	}
	return result
}

func meanAndSpread(samples [][3]float64, axis int) (mean, spread float64) {
	n := float64(len(samples))
	for _, s := range samples {
		mean += s[axis] / n
	}
	for _, s := range samples {
		spread += (s[axis] - mean) * (s[axis] - mean) / n
	}
	return mean, math.Sqrt(spread)
}

// restNoise is several times the noise of a sensor at rest, and well below the
// least change that any self-test must show. It is in ST's units.
var restNoise = [...]float64{Accel: 30, Gyro: 10e3, Magn: 12}

// procedure makes the steps for a sensor of a finished chip, or gives nil for
// one that has no self-test.
func (c *Chip) procedure(i int) *Procedure {
	s := &c.Sensors[i]
	t, known := trials[c.Part][s.Kind]
	if !known && !s.SelfTest.Exists() {
		return nil
	}
	if !known {
		t = trial{hz: 50, samples: 5}
	}
	toIIO := kinds[s.Kind].toIIO
	// A coarse word flickers by a step, and a large effect can bear more noise.
	step := math.Ldexp(s.Ranges[t.span].Gain, s.Out.Shift)
	p := &Procedure{Limits: t.source, axes: len(s.Out.Regs), noise: toIIO * max(restNoise[s.Kind], 2*step, slices.Min(t.min[:])/5)}
	for axis := range t.min {
		p.min[axis], p.max[axis] = t.min[axis]*toIIO, t.max[axis]*toIIO
	}

	start := s.Start(s.NearestRate(t.hz))
	setup := slices.Concat(c.asAfterReset(i), []Setting{s.BDU.Set(), s.Axes.Set(), s.FullScale.Is(s.Ranges[t.span].Code)})
	for _, name := range t.set {
		setup = append(setup, c.Map.field(name).Is(1))
	}
	var r Registers
	r.Put(slices.Concat(setup, start)...)
	wait := max(s.Settling(State{}, c.Decode(i, &r)), s.settling.selfTest)
	measure := func(writes ...Setting) Step { return Step{writes, wait, 1, t.samples} }

	if t.signs != nil {
		// Both steps are self-test states, which are entered with the sensor off.
		state, pause := c.Map.field("st"), Step{Writes: s.Off(), Settle: 10 * ms}
		p.Steps = []Step{{Writes: setup}}
		for n, sign := range t.signs {
			p.Steps = append(p.Steps,
				pause, measure(append([]Setting{c.Map.field("stsign").Is(sign), state.Is(2)}, start...)...),
				pause, measure(append([]Setting{state.Is(1)}, start...)...))
			p.compare = append(p.compare, [2]int{2 * n, 2*n + 1})
		}
		p.Steps = append(p.Steps, pause, Step{Writes: []Setting{state.Is(0)}})
		return p
	}
	code := s.SelfTest.Positive
	if t.negative {
		code = s.SelfTest.Negative
	}
	// ST stops after the second step. The third shows a slow turn of the board.
	p.Steps = []Step{measure(slices.Concat(setup, start)...), measure(s.SelfTest.Is(code)), measure(s.SelfTest.Is(0))}
	p.compare, p.repeat = [][2]int{{0, 1}}, [][2]int{{0, 2}}
	return p
}

// asAfterReset undoes whatever bears on a sensor's samples. ST's procedures
// start with a reset, which would also lose settings that cannot be read back.
func (c *Chip) asAfterReset(i int) []Setting {
	s := &c.Sensors[i]
	fields := slices.Concat(s.tuning, []Field{s.Swap}, c.Map.present("inact_en", "sleep_on|inactivity", "turnon"))
	if s.FIFO != nil && !s.FIFO.OwnPort {
		fields = append(fields, s.FIFO.Mode, s.FIFO.Enable)
	}
	var settings []Setting
	for j := range c.Sensors {
		fields = append(fields, c.Sensors[j].SelfTest.Field)
		if c.Follows(i, j) {
			settings = append(settings, c.Sensors[j].Off()...)
		}
	}
	for _, f := range fields {
		settings = append(settings, f.Is(0))
	}
	return settings
}
