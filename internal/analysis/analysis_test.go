package analysis

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"emotionfs/internal/recording"
)

const epoch = 1_797_845_565_716_114_143

// table writes values as accel_x at that rate, without those that are NaN.
func table(hz float64, values []float64) string {
	text := []byte("timestamp_ns,accel_x\n")
	for i, value := range values {
		if !math.IsNaN(value) {
			text = fmt.Appendf(text, "%d,%.9f\n", epoch+evenTime(int64(i), hz), value)
		}
	}
	return string(text)
}

func analyze(t *testing.T, text string, options Options) (*Report, *Channel) {
	t.Helper()
	r, err := Analyze(strings.NewReader(text), options)
	if err != nil {
		t.Fatal(err)
	}
	return r, r.ordered[0]
}

// white is noise of a one-sided density.
func white(seed uint64, n int, hz, density float64) []float64 {
	random, values := rand.New(rand.NewPCG(seed, 0)), make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64() * density * math.Sqrt(hz/2)
	}
	return values
}

// addFlicker adds noise whose two-sided density is bias² / 2πf, which is how
// IEEE 952 defines bias instability.
func addFlicker(values []float64, seed uint64, bias float64) {
	n := len(values)
	fft := fourier.NewFFT(n)
	bins := fft.Coefficients(nil, white(seed, n, 2, 1))
	for i := range bins {
		bins[i] *= complex(bias/math.Sqrt(2*math.Pi*float64(max(i, 1))/float64(n))/float64(n), 0)
	}
	for i, value := range fft.Sequence(nil, bins) {
		values[i] += value
	}
}

func addTone(values []float64, cyclesPerSample, amplitude float64) {
	for i := range values {
		values[i] += amplitude * math.Sin(2*math.Pi*cyclesPerSample*float64(i))
	}
}

func lowPass(values []float64, part float64) {
	for i := 1; i < len(values); i++ {
		values[i] = values[i-1] + part*(values[i]-values[i-1])
	}
}

func near(t *testing.T, what string, got *float64, want, tolerance float64) {
	t.Helper()
	if got == nil {
		t.Errorf("no %s, want %g", what, want)
	} else if !(math.Abs(*got/want-1) <= tolerance) {
		t.Errorf("the %s is %g, want %g within %g", what, *got, want, tolerance)
	}
}

// The 1000-point series and its results are from NIST's Handbook of Frequency
// Stability Analysis (SP 1065).
func TestPublishedSeries(t *testing.T) {
	values, n := make([]float64, 1000), int64(1234567890)
	for i := range values {
		values[i], n = float64(n)/2147483647, 16807*n%2147483647
	}
	_, c := analyze(t, table(1, values), Options{})
	near(t, "mean", &c.Mean, 4.897745e-01, 3e-7)
	near(t, "deviation", c.Std, 2.884664e-01, 3e-7)
	near(t, "Allan deviation", &c.Allan[0].Deviation, 2.922319e-01, 3e-7)
}

func TestTonesAndNoiseDoNotFoolEachOther(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for seed := range uint64(12) {
		hz, density := 10+6000*random.Float64(), 1e-3
		values := white(seed, 4000+random.IntN(8000), hz, density)
		noise := density * math.Sqrt(hz/2)
		strong, weak := 0.02+0.2*random.Float64(), 0.3+0.15*random.Float64()
		amplitude := noise * math.Pow(10, 1+3*random.Float64())
		addTone(values, strong, amplitude)
		addTone(values, weak, 3*noise)
		r, c := analyze(t, table(hz, values), Options{})
		if len(c.Peaks) != 2 {
			t.Fatalf("seed %d: peaks %v", seed, c.Peaks)
		}
		near(t, "rate", r.RateHz, hz, 1e-6)
		near(t, "noise density", c.NoiseDensity, density, 0.06)
		near(t, "peak", c.PeakHz, strong*hz, 0.001)
		near(t, "amplitude", c.PeakAmplitude, amplitude, 0.01)
		near(t, "second peak", &c.Peaks[1].Hz, weak*hz, 0.001)
		near(t, "second amplitude", &c.Peaks[1].Amplitude, 3*noise, 0.03)
	}
}

func TestWhiteNoiseHasNoPeakAndNoFloor(t *testing.T) {
	for seed := range uint64(40) {
		_, c := analyze(t, table(100, white(seed, 300+100*int(seed), 100, 1)), Options{})
		if c.PeakHz != nil || c.BiasInstability != nil || !strings.Contains(c.Omitted[BiasInstability], "too short") {
			t.Errorf("seed %d: peaks %v, omitted %v", seed, c.Peaks, c.Omitted)
		}
	}
}

// A filter neither lowers the density nor passes for the curve's floor.
func TestFlickerUnderWhiteNoise(t *testing.T) {
	const hz, density, bias = 100, 1e-3, 1e-3
	for seed, part := range []float64{1, 1, 0.5} {
		values := white(uint64(seed), 1<<16, hz, density)
		addFlicker(values, 100+uint64(seed), bias)
		lowPass(values, part)
		lowPass(values, part)
		_, c := analyze(t, table(hz, values), Options{})
		near(t, "noise density", c.NoiseDensity, density, 0.1)
		near(t, "bias instability", c.BiasInstability, bias, 0.25)
	}
}

func TestMotionIsNoBiasInstability(t *testing.T) {
	for _, cyclesPerSample := range []float64{0.0002, 0.002, 0.003, 0.0045, 0.05} {
		values := white(1, 6000, 100, 1e-3)
		addTone(values, cyclesPerSample, 0.3)
		if _, c := analyze(t, table(100, values), Options{}); c.BiasInstability != nil {
			t.Errorf("at %g: %g", cyclesPerSample, *c.BiasInstability)
		}
	}
}

func TestARandomWalkLeavesAnUpperLimit(t *testing.T) {
	values, walk := white(1, 20_000, 100, 1), 0.0
	for i, step := range white(2, len(values), 100, 0.05) {
		walk += step
		values[i] += walk
	}
	if r, _ := analyze(t, table(100, values), Options{}); !strings.Contains(r.Table(), "only an upper limit") {
		t.Error(r.Table())
	}
}

func TestALongFloorIsNotUnderrated(t *testing.T) {
	var got []float64
	for seed := range uint64(21) {
		var a allan
		values := white(seed, 1<<14, 100, 1)
		addFlicker(values, 100+seed, 20)
		a.add(values)
		floor, _ := floorOf(a.curve(100), nil)
		got = append(got, floor.Deviation/flickerFloor)
	}
	slices.Sort(got)
	near(t, "third lowest", &got[2], 20, 0.07)
	near(t, "median", &got[10], 20, 0.04)
}

// A step across a gap would show in any estimate that spanned it.
func TestNoEstimateSpansAGap(t *testing.T) {
	const hz, length = 400, leadLength + 20_000
	level, stepped := white(1, length, hz, 1e-3), white(1, length, hz, 1e-3)
	var want []recording.Gap
	for _, gap := range [][2]int64{{5000, 1}, {1 << 14, 300}, {leadLength + 301, 7}} {
		for i := gap[0]; i < length; i++ {
			if stepped[i] += 5; i < gap[0]+gap[1] {
				level[i], stepped[i] = math.NaN(), math.NaN()
			}
		}
		want = append(want, recording.Gap{Sensor: "accel_x", AfterNs: epoch + evenTime(gap[0]-1, hz), BeforeNs: epoch + evenTime(gap[0]+gap[1], hz), Samples: gap[1]})
	}
	_, plain := analyze(t, table(hz, level), Options{})
	r, c := analyze(t, table(hz, stepped), Options{})
	if !slices.Equal(r.Gaps, want) || *r.Missing != 308 || r.Samples != length-308 {
		t.Errorf("%s: %v", r.summary(), r.Gaps)
	}
	near(t, "rate", r.RateHz, hz, 1e-9)
	near(t, "lowest bin", &c.density.Bins[1], plain.density.Bins[1], 1e-6)
	for i, point := range plain.Allan {
		near(t, "Allan deviation", &c.Allan[i].Deviation, point.Deviation, 1e-6)
	}
}

func TestWhatTheTimesShow(t *testing.T) {
	rows := func(header string, time func(i int) int) string {
		text := header + ",accel_x\n"
		for i, value := range white(1, 600, 1, 1) {
			text += fmt.Sprintf("%d,%f\n", time(i), value)
		}
		return text
	}
	beating := rows("time[ms]", func(i int) int { return i * 67 / 50 * 50 })
	sparse := rows("timestamp_ns", func(i int) int { return i * 3e6 })
	sensors := []recording.Sensor{{Units: map[string]string{"accel_x": "m/s²"}, NominalHz: 1000, Missing: 1198}}
	framed := rows("timestamp_ns", func(i int) int { return i * 119 / 80 * 1e9 / 119 })
	framedSensors := []recording.Sensor{{Units: sensors[0].Units, MeasuredHz: 80, LongestNs: 16_806_723}}
	random, lossyTime := rand.New(rand.NewPCG(1, 2)), 0
	lossy := rows("timestamp_ns", func(int) int { lossyTime += 1e6 * (1 + random.IntN(5)/4); return lossyTime })
	for name, c := range map[string]struct {
		text    string
		options Options
		want    []string
	}{
		"a host's beat":      {beating, Options{}, []string{"gaps unknown", "too uneven"}},
		"a beat, and --rate": {beating, Options{RateHz: 15}, []string{"15.000 Hz, gaps unknown", "evenly spaced"}},
		"good times win":     {sparse, Options{RateHz: 15}, []string{"333.33 Hz, no gaps", "--rate is not used"}},
		"mostly lost":        {sparse, Options{Manifest: &recording.Manifest{Rows: 600, Sensors: sensors}}, []string{"1000.0 Hz, 1198 missing in 599 gaps"}},
		"a frame's beat":     {framed, Options{}, []string{"80.0", "gaps unknown"}},
		"a known beat":       {framed, Options{Manifest: &recording.Manifest{Rows: 600, Sensors: framedSensors}}, []string{"80.0", "no gaps"}},
		"loss at random":     {lossy, Options{}, []string{"1000.0 Hz", " missing in "}},
		"another's manifest": {sparse, Options{Manifest: &recording.Manifest{Format: "csv", Rows: 600, StartNs: 5, Sensors: sensors}}, []string{"333.33 Hz, no gaps", "is not used"}},
		"unfinished":         {sparse, Options{Manifest: &recording.Manifest{Ended: recording.Unfinished}}, []string{"not finished"}},
		"edited":             {sparse, Options{Manifest: &recording.Manifest{Rows: 700}}, []string{"record wrote 700 rows"}},
		"cut":                {sparse + "18", Options{}, []string{"600 samples", "middle of a line"}},
		"late, not lost":     {rows("time[ms]", func(i int) int { return i*10 + 9*(i%300/299) - 9*(i/599) }), Options{}, []string{"no gaps"}},
		"a slower rate":      {rows("time[ms]", func(i int) int { return i*10 + max(0, i-400)*10 }), Options{}, []string{"the rate changes about 4.0 s in"}},
		"rounded to nothing": {rows("timestamp_ns", func(int) int { return 1_797_845_565 }), Options{}, []string{"do not rise"}},
		"two rates":          {"time[ms],accel_x,temp\n0,1,5\n10,2,\n20,1,6\n30,2,\n40,1,5\n60,1,6\n", Options{}, []string{"100.00 Hz, 1 missing", " 50.000 "}},
		"counts":             {"X=1 Y=2\nX=3 Y=2\n", Options{RateHz: 1}, []string{"x_raw, y_raw: the file has counts only"}},
		"one sample":         {"time[s],accel_x,note\n1,9.80665,a\n", Options{}, []string{" 1000.00 ", "only one sample", `skipped columns: ["note"]`}},
	} {
		r, _ := analyze(t, c.text, c.options)
		for _, want := range c.want {
			if !strings.Contains(r.Table(), want) {
				t.Errorf("%s: no %q in\n%s", name, want, r.Table())
			}
		}
	}
}

func TestATitleIsOnlyTextInAPicture(t *testing.T) {
	r, _ := analyze(t, "<b>&\x1b[2J $\\x\n"+table(100, white(1, 500, 100, 1)), Options{})
	var texts string
	for decoder := xml.NewDecoder(strings.NewReader(mustPlot(t, r, "a.SVG"))); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			break
		} else if err != nil {
			t.Fatal(err)
		} else if text, ok := token.(xml.CharData); ok {
			texts += string(text)
		}
	}
	for _, want := range []string{`run.csv: <b>&[2J $\x`, "500 samples", "frequency (Hz)", "µg/√Hz", "Allan deviation"} {
		if !strings.Contains(texts, want) {
			t.Errorf("the picture lacks %q", want)
		}
	}
	if _, err := png.Decode(strings.NewReader(mustPlot(t, r, "a.png"))); err != nil {
		t.Error(err)
	}
}

func mustPlot(t *testing.T, r *Report, path string) string {
	t.Helper()
	format, err := PictureFormatOf(path)
	if err != nil {
		t.Fatal(err)
	}
	picture, err := r.Plot("run.csv", format)
	if err != nil {
		t.Fatal(err)
	}
	return string(picture)
}

// Whatever is analyzed can be printed and drawn, and so has no NaN.
func FuzzAnalyze(f *testing.F) {
	f.Add(table(100, white(1, 100, 100, 1)), uint8(0))
	f.Add("accel_x,temp\n"+strings.Repeat("0,1e99\n1e-300,-1e99\n", 50), uint8(1))
	f.Add("time[s],accel_x,temp\n-4e9,1,\n4e9,1,\n0,1,5\n", uint8(0))
	f.Add("time[s],accel_x\n1,1e-320\n2,2e-320\n", uint8(0))
	f.Fuzz(func(t *testing.T, text string, hz uint8) {
		r, err := Analyze(strings.NewReader(text), Options{RateHz: float64(hz)})
		if err != nil {
			return
		}
		if _, err := json.Marshal(r); err != nil || strings.Contains(mustPlot(t, r, "a.svg"), `NaN,`) {
			t.Fatalf("%v in\n%s", err, r.Table())
		}
	})
}
