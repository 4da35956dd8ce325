package sim

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"
)

// A wave is what a sensor feels by default: a level that sways, with noise.
type wave struct {
	level, sway [3]float64
	noise       float64 // standard deviation at 100 Hz
}

// waves describes a board that lies in a room and is gently rocked.
var waves = [...]wave{
	Accel:       {level: [3]float64{0, 0, 1000}, sway: [3]float64{60, 40, 5}, noise: 1.5},
	Gyro:        {sway: [3]float64{6000, 4000, 2000}, noise: 100},
	Magn:        {level: [3]float64{210, 30, -420}, sway: [3]float64{20, 20, 10}, noise: 3},
	Pressure:    {level: [3]float64{1013.25}, sway: [3]float64{0.05}, noise: 0.02},
	Humidity:    {level: [3]float64{45}, sway: [3]float64{0.3}, noise: 0.1},
	temperature: {level: [3]float64{23}, sway: [3]float64{0.05}, noise: 0.01},
}

// swayHz differs by axis, so that a plot does not repeat itself soon.
var swayHz = [3]float64{0.31, 0.19, 0.47}

// A signal supplies a sensor's words: pinned, tagged, counted, replayed or the default
// wave, in that order of precedence.
type signal struct {
	sensor   *sensor
	pinned   *words
	count    int64 // samples so far
	track    *track
	position int64    // in the track
	seed     rand.PCG // kept by value, so that a copy of the signal can undo a sample
	random   *rand.Rand
	stuck    [3]bool

	analysed bool // by a filter or a detector, which must see every sample
	filter   filter
	inputs   inputs // of the latest settled sample

	// What the registers select, worked out once per write.
	scale           [3]float64
	step            float64 // between two possible words
	lowest, highest float64
	selfTest        [3]float64
	width, noise    float64
}

func (g *signal) init(s *sensor) {
	g.seed.Seed(109, uint64(s.kind))
	g.sensor, g.random = s, rand.New(&g.seed)
}

func (g *signal) configure() {
	s, regs := g.sensor, &g.sensor.chip.regs
	width := s.wordWidth(regs)
	g.width, g.scale = width, s.scales(regs)
	g.step = math.Exp2(width - s.resolution.in(regs, width))
	g.lowest, g.highest = -math.Exp2(width-1), math.Exp2(width-1)-g.step
	g.selfTest = plus(vector{}, s.selfTest.in(regs, 0), cmp.Or(s.selfTestAxes, uniform(1)))
	filtered, watched := regs.isSet(s.highPass.onOutputs), false
	if s.kind == Accel {
		var needsHighPass bool
		watched, needsHighPass = s.chip.configureDetectors(g.fullScale())
		filtered = filtered || needsHighPass
	}
	g.filter.configure(s, filtered)
	g.analysed = filtered || watched
	g.noise = waves[s.kind].noise * math.Sqrt(min(max(s.hz, 10), 1600)/100)
	if s.chip.analog {
		g.lowest, g.highest = 0, adcCounts-1
		if regs.isSet(powerDownPin) {
			g.highest = 0
		}
	}
}

func (m *sensorModel) wordWidth(r *registers) float64 { return m.width.in(r, float64(8*m.wordBytes)) }

func (m *sensorModel) scales(r *registers) [3]float64 {
	scale := m.scale(r)
	return [3]float64{scale, scale, m.scaleZ.in(r, scale)}
}

func (g *signal) skip(samples int64) {
	g.count += samples
	g.position += samples
}

// fullScale is the quantity at the end of the words' range.
func (g *signal) fullScale() float64 { return g.scale[0] * math.Exp2(g.width-1) }

// next takes a sample. A wrong one uses up its number, but none of a recording.
func (g *signal) next(at time.Duration, wrong bool) (sample words) {
	s := g.sensor
	felt := g.feel(at)
	if g.analysed && !wrong {
		g.inputs = g.filter.apply(felt)
		if s.chip.regs.isSet(s.highPass.onOutputs) {
			felt = g.inputs[highPassed]
		}
	}
	tagged := g.pinned == nil && s.options.Tagged && s.kind != temperature
	switch {
	case tagged:
		sample = g.taggedWords(wrong)
	case g.pinned != nil:
		sample = *g.pinned
	case s.options.Counter && s.kind != temperature:
		sample = g.counterWords()
	default:
		sample = g.digitize(felt)
	}
	g.count++
	switch {
	case !wrong:
		g.position++
	case !tagged:
		sample = g.spoil(sample)
	}
	return sample
}

// taggedWords cuts a tag to the part's width and resolution.
func (g *signal) taggedWords(wrong bool) words {
	k := g.sensor.kind
	sample := TagWords(k, g.count)
	if wrong {
		sample = unsettledTag(k, g.count)
	}
	for axis, word := range sample {
		sample[axis] = word >> max(16-int(g.width), 0) &^ (int32(g.step) - 1)
		if g.sensor.chip.analog {
			sample[axis] &= adcCounts - 1
		}
	}
	return sample
}

// feel returns the quantity that the sensor's element has before it.
func (g *signal) feel(at time.Duration) (v vector) {
	s, w := g.sensor, &waves[g.sensor.kind]
	for axis := range s.outputs {
		v[axis] = g.source(axis, at)
	}
	v = plus(s.chip.scene.move(s.kind, v, at), 1, g.selfTest)
	clear(v[len(s.outputs):])
	for axis := range s.outputs {
		if g.stuck[axis] {
			v[axis] = w.level[axis]
		}
		if g.track == nil && g.pinned == nil {
			v[axis] += g.noise * g.random.NormFloat64()
		}
	}
	return v
}

func (g *signal) source(axis int, at time.Duration) float64 {
	s, w := g.sensor, &waves[g.sensor.kind]
	switch {
	case g.pinned != nil:
		return (float64(g.pinned[axis]) - s.zero) * g.scale[axis]
	case g.track == nil && s.options.Still:
		return w.level[axis]
	case g.track == nil:
		return w.level[axis] + w.sway[axis]*math.Sin(2*math.Pi*swayHz[axis]*at.Seconds())
	}
	column := g.track.columns[axis]
	if column == nil {
		return 0
	}
	value := column.at(g.position)
	if s.chip.analog {
		return (value - s.zero) * g.scale[axis]
	}
	return value*g.track.gain[axis] + g.track.offset[axis]
}

// digitize rounds and clips a quantity as the range and resolution require.
func (g *signal) digitize(v vector) (sample words) {
	for axis := range g.sensor.outputs {
		word := g.sensor.zero + v[axis]/g.scale[axis]
		sample[axis] = int32(min(max(math.Round(word/g.step)*g.step, g.lowest), g.highest))
	}
	return sample
}

func (g *signal) counterWords() words {
	n := int32(g.count)
	switch s := g.sensor; {
	case len(s.outputs) == 1:
		return words{n}
	case s.wordBytes == 1:
		return words{n, n >> 8, ^n}
	}
	return words{n << 4, n >> 12 << 4, ^n << 4}
}
