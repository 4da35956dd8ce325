package mount

import (
	"fmt"
	"maps"
	"math/bits"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
	"emotionfs/sensors"
)

// fact is a line of testdata/parts.txt, after its adapter.
type fact struct {
	folder, topic string
	rest          []string
}

func loadFacts(t *testing.T) map[string][]fact {
	text, err := os.ReadFile("testdata/parts.txt")
	if err != nil {
		t.Fatal(err)
	}
	facts := map[string][]fact{}
	for line := range strings.Lines(string(text)) {
		if f := strings.Fields(line); len(f) > 0 && f[0][0] != '#' {
			facts[f[0]] = append(facts[f[0]], fact{f[1], f[2], f[3:]})
		}
	}
	return facts
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	n, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

// chipField reads a REGISTER/MASK field from inside the simulated chip.
func chipField(t *testing.T, b *testbed.Board, folder, field string) string {
	var reg, mask byte
	if _, err := fmt.Sscanf(field, "%x/%x", &reg, &mask); err != nil {
		t.Fatal(err)
	}
	return strconv.Itoa(int(b.Register(kinds[folder], reg) & mask >> bits.TrailingZeros8(mask)))
}

var channelTypes = map[string]string{"accel": "accel", "gyro": "anglvel", "magn": "magn", "pressure": "pressure"}

// muteAtFirst are the adapters that answer only after a write: it selects 3-wire
// SPI, or ends deep power-down.
var muteAtFirst = []string{lsm303agr, "163V1", "235KA", "238A"}

// digitalAdapters has the first adapter of each part that has rows.
func digitalAdapters() []sensors.Adapter {
	seen := map[string]bool{}
	return slices.DeleteFunc(sensors.Adapters(), func(a sensors.Adapter) bool {
		repeated := seen[a.Part]
		seen[a.Part] = true
		return repeated || len(a.Features()) == 0
	})
}

func TestEveryPartGivesItsDocumentedValues(t *testing.T) {
	t.Parallel()
	facts := loadFacts(t)
	for _, a := range digitalAdapters() {
		if facts[a.Code] == nil {
			t.Errorf("%v has no expected values", a)
		}
	}
	for _, code := range slices.Sorted(maps.Keys(facts)) {
		t.Run(code, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: code})
			if writes := testbed.Writes(b.Commands()); len(writes) > 0 && !slices.Contains(muteAtFirst, code) {
				t.Errorf("mounting wrote %v", writes)
			}
			for _, f := range facts[code] {
				if f.topic == "temp" {
					b.SetTemperatureWord(kinds[f.folder], int32(number(t, f.rest[0])))
				}
			}
			for _, f := range facts[code] {
				switch f.topic {
				case "range":
					checkRanges(t, m, b, f)
				case "temp":
					expectNear(t, f.folder+"'s temperature", physical(m, f.folder+"/in_temp", ""), number(t, f.rest[1]))
				}
			}
			for _, f := range facts[code] {
				if f.topic == "rate" {
					checkRates(t, m, b, f)
				}
			}
			if misuses := b.Misuses(); len(misuses) > 0 {
				t.Errorf("the chip was misused: %v", misuses)
			}
			if log := m.Log(); strings.Contains(log, "lost its settings") || m.Stat("resyncs") != 0 {
				t.Errorf("trouble on a sound board: %s", m.Read("board/stats"))
			}
		})
	}
}

// physical applies IIO's formula to a channel's files.
func physical(m *testbed.Mount, channel, axis string) float64 {
	value, scale := m.Number(channel+axis+"_raw"), channel+axis+"_scale"
	if _, err := os.Stat(m.Path(channel + "_offset")); err == nil {
		value += m.Number(channel + "_offset")
	}
	if _, err := os.Stat(m.Path(scale)); err != nil {
		scale = channel + "_scale"
	}
	return value * m.Number(scale)
}

func checkRanges(t *testing.T, m *testbed.Mount, b *testbed.Board, f fact) {
	channel, word := f.folder+"/in_"+channelTypes[f.folder], int32(number(t, f.rest[1]))
	axes, signs := []string{"_x", "_y", "_z"}, []float64{1, -1, 1}
	if f.folder == "pressure" {
		axes = []string{""}
		b.SetWords(sim.Pressure, word)
	} else {
		b.SetWords(kinds[f.folder], word, -word, word)
	}
	if m.Read(f.folder+"/name") == "iis2iclx" {
		axes = axes[:2]
		expectReadError(t, m, channel+"_z_raw", syscall.ENOENT)
	}
	scales, ranges := strings.Fields(m.Read(channel+"_scale_available")), f.rest[2:]
	if len(scales) != len(ranges) {
		t.Fatalf("%s offers %v for the ranges %v", channel, scales, ranges)
	}
	for i, expected := range ranges {
		code, values, _ := strings.Cut(expected, "=")
		m.Write(channel+"_scale", scales[i])
		m.Expect(channel+"_scale", scales[i])
		if got := chipField(t, b, f.folder, f.rest[0]); got != code {
			t.Errorf("%s: scale %s gave range code %s, want %s", channel, scales[i], got, code)
		}
		stream := m.Open(f.folder + "/buffer.csv")
		stream.Line()
		row := stream.Row()
		for axis, name := range axes {
			value, z, ownZ := strings.Cut(values, ",")
			if axis == 2 && ownZ {
				value = z
			}
			want := signs[axis] * number(t, value)
			expectNear(t, channel+name+" in range "+code, physical(m, channel, name), want)
			expectNear(t, channel+name+" of buffer.csv in range "+code, row[axis], want)
		}
		stream.File.Close()
	}
}

func checkRates(t *testing.T, m *testbed.Mount, b *testbed.Board, f fact) {
	file := f.folder + "/sampling_frequency"
	if f.folder == "accel" && m.Read("accel/name") == "lsm9ds1_accel" {
		m.Write("gyro/regs/10", "00") // or the accelerometer follows the gyroscope
	}
	for _, rate := range strings.Fields(m.Read(file + "_available")) {
		m.Write(file, rate)
		m.Expect(file, rate)
	}
	for _, expected := range f.rest[1:] {
		code, hz, _ := strings.Cut(expected, "=")
		m.Write(file, hz)
		expectNear(t, file, m.Number(file), number(t, hz))
		if got := chipField(t, b, f.folder, f.rest[0]); got != code {
			t.Errorf("%s: %s Hz gave rate code %s, want %s", f.folder, hz, got, code)
		}
	}
}

func TestAnchorValues(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		adapter, channel, axis string
		kind                   sim.Kind
		words                  []int32
		want                   string
	}{
		{lis3dh, "accel/in_accel", "_x", sim.Accel, []int32{16000, 0, 0}, "9.807"},
		{"107V2", "gyro/in_anglvel", "_y", sim.Gyro, []int32{0, 8192, 0}, "1.251"},
		{lps22hb, "pressure/in_pressure", "", sim.Pressure, []int32{4150272}, "101.325"},
	} {
		t.Run(c.adapter, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: c.adapter})
			b.SetWords(c.kind, c.words...)
			if got := fmt.Sprintf("%.3f", physical(m, c.channel, c.axis)); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestHumidityFollowsTheChipsCalibration(t *testing.T) {
	t.Parallel()
	b := testbed.Plug(t, sim.Options{Adapter: "141V2"})
	// 20 % at -1000 and 80 % at 5000; 10 °C at 100 and 40 °C at 700.
	for reg, value := range map[byte]byte{
		0x30: 40, 0x31: 160, 0x36: 0x18, 0x37: 0xFC, 0x3A: 0x88, 0x3B: 0x13,
		0x32: 80, 0x33: 0x40, 0x35: 0x04, 0x3C: 100, 0x3D: 0, 0x3E: 0xBC, 0x3F: 0x02,
	} {
		b.SetRegister(sim.Humidity, reg, value)
	}
	b.SetWords(sim.Humidity, 2000)
	b.SetTemperatureWord(sim.Humidity, 300)
	m := testbed.Start(t, "--port", b.Link, "--adapter", "hts221")
	expectNear(t, "humidity", physical(m, "humidity/in_humidityrelative", ""), 50000)
	expectNear(t, "temperature", physical(m, "humidity/in_temp", ""), 20000)
	stream := m.Open("humidity/buffer.csv")
	expectEqual(t, "header", []string{stream.Line()}, []string{"timestamp_ns,humidityrelative,temp"})
	expectEqual(t, "row", stream.Row(), []float64{50000, 20000})
}

func TestRateAndScaleFollowModeBits(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ adapter, writes, file, want string }{
		{lis3dh, "20=97", "accel/sampling_frequency", "1344"},
		{lis3dh, "20=9F", "accel/sampling_frequency", "5376"},
		{lis3dh, "20=07", "accel/sampling_frequency", "0"},
		{"089V1", "20=47", "accel/sampling_frequency", "0.500000"},
		{"179V1", "20=90", "accel/sampling_frequency", "200"},
		{"179V1", "20=10", "accel/sampling_frequency", "1.600000"},
		{"136V1", "39=01 20=4F", "gyro/sampling_frequency", "25"},
		{lis3mdl, "20=62 22=00", "magn/sampling_frequency", "155"},
		{"159V1", "10=80", "accel/sampling_frequency", "238"},
		{"009V1", "21=00", "accel/in_accel_scale", "0.009576807"},
		{"009V1", "21=01", "accel/in_accel_scale", "0.000598550"},
		{"168V1", "20=5F 23=30", "accel/in_accel_scale", "0.115644920"},
	} {
		t.Run(c.adapter+" "+c.writes, func(t *testing.T) {
			m, _ := serve(t, sim.Options{Adapter: c.adapter})
			folder, _, _ := strings.Cut(c.file, "/")
			for _, write := range strings.Fields(c.writes) {
				m.Write(folder+"/regs/"+write[:2], write[3:])
			}
			m.Expect(c.file, c.want)
		})
	}
}

func TestByteSwapIsUndone(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ adapter, folder, reg, value, want string }{
		{lis3dh, "accel", "23", "C8", "291"},  // from frames
		{lis3mdl, "magn", "23", "02", "4656"}, // polled
	} {
		t.Run(c.adapter, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: c.adapter})
			b.SetWords(kinds[c.folder], 0x1230, 0, 0)
			m.Write(c.folder+"/regs/"+c.reg, c.value)
			m.Expect(c.folder+"/in_"+c.folder+"_x_raw", c.want)
		})
	}
}

func TestAnUndocumentedRangeGivesNoNumber(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis2hh12})
	m.Write("accel/regs/23", "14")
	expectReadError(t, m, "accel/in_accel_scale", syscall.EIO)
	stream := m.Open("accel/buffer.csv")
	stream.Line()
	if line := stream.Line(); !strings.HasSuffix(line, ",nan,nan,nan") {
		t.Errorf("got %q", line)
	}
}

func TestTheLSM303CStartsInItsOneDocumentedRange(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: "163V1"})
	b.SetWords(sim.Magn, 1711, 0, 0)
	m.Expect("magn/sampling_frequency", "0")
	expectNear(t, "the scale while it is off", m.Number("magn/in_magn_scale"), 1.0/1711)
	expectNear(t, "the field", physical(m, "magn/in_magn", "_x"), 1)
}

func TestOtherKitsOfAPartGiveItsValues(t *testing.T) {
	t.Parallel()
	for code, want := range map[string]float64{"178V2": 9.57129, "216V1K": 11.9249, "194A": 9.57129, "227A": 9.57129, "227AA": 9.57129} {
		t.Run(code, func(t *testing.T) {
			t.Parallel()
			b := testbed.Plug(t, sim.Options{Adapter: must(sensors.Lookup(code)).Code})
			b.SetWords(sim.Accel, 16000, 0, 0)
			m := testbed.Start(t, "--port", b.Link, "--adapter", code)
			expectNear(t, "X", physical(m, "accel/in_accel", "_x"), want)
		})
	}
}

func TestAnAdapterThatGainedRowsKeepsItsOldPaths(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: "185V1"})
	if got := list(t, m.Dir); got != "board magn" {
		t.Errorf("the tree lists %s", got)
	}
	for name := range strings.FieldsSeq("accel/regs/0F gyro/regs/0F pressure/regs/0F humidity/regs/0F accel/fifo/mode magn/fifo/mode") {
		if _, err := os.Stat(m.Path(name)); err != nil {
			t.Error(err)
		}
	}
	m.Write("magn/regs/45", "12")
	expectRegister(t, b, sim.Magn, 0x45, 0x12)
}

func TestSelfTestAndSteps(t *testing.T) {
	t.Parallel()
	for _, code := range []string{lsm6dsl, "160V1"} {
		t.Run(code, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: code})
			m.Write("accel/self_test", "1")
			m.Write("gyro/self_test", "-1")
			expectRegister(t, b, sim.Accel, 0x14, 0x0D)
			m.Expect("gyro/self_test", "-1")
			expectErrno(t, "self_test 2", m.TryWrite("accel/self_test", "2"), syscall.EINVAL)

			b.SetSteps(40000)
			m.Expect("accel/in_steps_en", "0")
			m.Write("accel/in_steps_en", "1")
			m.Expect("accel/in_steps_en", "1")
			m.Expect("accel/in_steps_input", "40000")
		})
	}
}

func TestAnalogAdapters(t *testing.T) {
	t.Parallel()
	for _, a := range sensors.Adapters() {
		if a.Transport() != "text" {
			continue
		}
		for _, dialect := range []sim.Dialect{{}, {AnalogWidth: 7}, {AnalogPinLabels: true, AnalogWidth: -6}} {
			t.Run(fmt.Sprint(a, dialect), func(t *testing.T) {
				m, b := serve(t, sim.Options{Adapter: a.Code, Dialect: dialect})
				folder := a.Sensors()[0]
				b.SetWords(kinds[folder], 1234, 1234, 1234)
				if files := list(t, m.Path(folder)); strings.Contains(files, "scale") {
					t.Errorf("a scale is offered: %s", files)
				}
				m.Write("board/pins/self_test", "0") // a write outdates the last sample
				m.Read("board/single")
				stream := m.Open(folder + "/buffer.csv")
				columns := strings.Split(stream.Line(), ",")[1:]
				i := slices.Index(stream.Row(), 1234)
				if i < 0 || strings.HasPrefix(columns[i], "voltage") != dialect.AnalogPinLabels {
					t.Fatalf("column %d of %v has the value", i, columns)
				}
				m.Expect(folder+"/in_"+columns[i]+"_raw", "1234")
			})
		}
	}
}

func TestAnAdapterWithoutARowHasRegisters(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: "999V1"})
	m.Expect("board/adapter", "999V1")
	for i, folder := range slices.Sorted(maps.Keys(kinds)) {
		m.Write(folder+"/regs/21", strconv.Itoa(10+i))
		expectRegister(t, b, kinds[folder], 0x21, byte(0x10+i))
	}
	if got := list(t, m.Path("magn")); got != "fifo regs" {
		t.Errorf("magn has %s", got)
	}
}
