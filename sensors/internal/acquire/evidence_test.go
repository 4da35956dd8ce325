package acquire

import (
	"math/rand/v2"
	"slices"
	"testing"

	"emotionfs/sensors/internal/part"
)

func testSensor() *Sensor { return newSensor(nil, &part.Chips("LIS2HH12")[0].Sensors[0], 0, 0) }

// bench makes the frames and the register reads of a still, noisy sensor.
type bench struct {
	*rand.Rand
	sensor *Sensor
	spots  []spot // nil for frames that lack it
	size   int
	rest   [3]int
	noise  int
}

func (b *bench) sample() (bytes scan, payload []byte) {
	payload = make([]byte, b.size)
	for i := range b.sensor.words {
		word := b.rest[i] + b.IntN(2*b.noise+1) - b.noise
		bytes[2*i], bytes[2*i+1] = byte(word), byte(word>>8)
		for nth := 0; nth < 2 && b.spots != nil; nth++ {
			payload[b.spots[i].index(nth, 2)] = bytes[2*i+nth]
		}
	}
	return bytes, payload
}

// prove reads rounds, 15% of whose reads see the sample of the frame after.
func (b *bench) prove(documented []spot) ([]spot, verdict) {
	const rounds = 12
	var e evidence
	for {
		for _, seen := range b.sensor.places() {
			var scans [2]scan
			scans[0], seen.before = b.sample()
			scans[1], seen.after = b.sample()
			seen.value = scans[b.IntN(100)/85][2*seen.word+seen.nth]
			e.sightings = append(e.sightings, seen)
		}
		e.rounds++
		if spots, verdict := e.judge(b.sensor, documented, claims{}, e.rounds == rounds); verdict != open {
			return spots, verdict
		}
	}
}

func TestALayoutIsFoundOrLeftOpenButNeverWrong(t *testing.T) {
	const trials = 300
	s, found := testSensor(), 0
	documented := (&Manual{WordBytes: 2, Pins: 2}).spots(0, s)
	for seed := range uint64(trials) {
		b := &bench{Rand: rand.New(rand.NewPCG(seed, 0)), sensor: s, size: 9}
		b.rest, b.noise = [3]int{b.IntN(600) - 300, b.IntN(600) - 300, 16384}, 4+b.IntN(40)
		start, reversed := b.IntN(4), b.IntN(2) == 0
		for _, place := range b.Perm(3) {
			b.spots = append(b.spots, spot{start + 2*place, reversed})
		}
		switch spots, verdict := b.prove(documented); {
		case verdict == placed && !slices.Equal(spots, b.spots):
			t.Errorf("seed %d: %v is taken for %v", seed, b.spots, spots)
		case verdict == placed:
			found++
		}
	}
	if found < trials {
		t.Errorf("only %d of %d layouts are found", found, trials)
	}
}

func TestVerdicts(t *testing.T) {
	s := testSensor()
	documented := (&Manual{WordBytes: 2, Pins: 2}).spots(0, s)
	for name, c := range map[string]struct {
		bench      bench
		documented []spot
		want       verdict
	}{
		"frames that lack the sensor":          {bench{rest: [3]int{500, -700, 16384}, noise: 20}, documented, unplaced},
		"zeros that contradict nothing":        {bench{spots: documented}, documented, placed},
		"zeros in an undocumented frame":       {bench{spots: documented}, nil, unplaced},
		"a zero on either side of a low byte":  {bench{spots: documented, rest: [3]int{-100, 100, 100}, noise: 20}, nil, placed},
		"the same for every axis":              {bench{spots: documented, rest: [3]int{100, 100, 100}, noise: 20}, nil, unplaced},
		"equal high bytes, settled by the end": {bench{spots: documented, rest: [3]int{0x180, 0x140, 0x4080}, noise: 20}, nil, placed},
	} {
		c.bench.Rand, c.bench.sensor, c.bench.size = rand.New(rand.NewPCG(1, 2)), s, 9
		if spots, verdict := c.bench.prove(c.documented); verdict != c.want || verdict == placed && !slices.Equal(spots, documented) {
			t.Errorf("%s: verdict %d with %v", name, verdict, spots)
		}
	}
}

func TestDescribe(t *testing.T) {
	sensors := []*Sensor{testSensor()}
	for want, spots := range map[string][]spot{
		"19 bytes, accel at 2":                     {{0, true}, {2, true}, {4, true}},
		"19 bytes, accel at 7/3/5 low byte first":  {{5, false}, {1, false}, {3, false}},
		"19 bytes, accel at 2 in mixed byte order": {{0, true}, {2, false}, {4, true}},
	} {
		if got := (layout{length: 19, spots: [][]spot{spots}}).describe(sensors); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
