package part

import (
	"slices"
	"testing"
	"time"
)

// The rows' values are checked through a mount, in test/mount. This is their form.

// eachSensor runs a subtest for every sensor of every part.
func eachSensor(t *testing.T, test func(t *testing.T, c *Chip, i int, s *Sensor)) {
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) {
			for _, c := range Chips(name) {
				for i := range c.Sensors {
					test(t, &c, i, &c.Sensors[i])
				}
			}
		})
	}
}

func filled(value byte) *Registers {
	var r Registers
	for i := range r {
		r[i] = value
	}
	return &r
}

func checkSettings(t *testing.T, c *Chip, settings []Setting) {
	t.Helper()
	for _, s := range settings {
		if s.Extract(s.Insert(0)) != s.Value || s.Exists() && !slices.Contains(c.Control, s.Reg) {
			t.Errorf("%+v does not fit its mask, or is in no control register", s)
		}
	}
}

func TestEveryRowIsWellFormed(t *testing.T) {
	eachSensor(t, func(t *testing.T, c *Chip, _ int, s *Sensor) {
		for _, reg := range c.Watched() {
			if !slices.Contains(c.Control, reg) {
				t.Errorf("register %02X has a field, but is no control register", reg)
			}
		}
		for _, reg := range c.Control {
			if r, _ := c.Map.At(reg); r.Access != ReadWrite {
				t.Errorf("control register %02X is not for reading and writing", reg)
			}
		}
		settings := slices.Concat(s.Preferred, s.Off(), []Setting{s.SelfTest.Is(s.SelfTest.Positive), s.SelfTest.Is(s.SelfTest.Negative)})
		for _, r := range s.Rates {
			settings = append(settings, s.Start(r)...)
		}
		for _, r := range s.Ranges {
			settings = append(settings, s.FullScale.Is(r.Code))
		}
		if s.FIFO != nil {
			for _, code := range s.FIFO.Codes {
				settings = append(settings, s.FIFO.Mode.Is(code))
			}
		}
		checkSettings(t, c, settings)
		for _, m := range s.Modes {
			if len(m.Gains) != len(s.Ranges) {
				t.Errorf("a mode has %d gains for %d ranges", len(m.Gains), len(s.Ranges))
			}
		}
		if c.SafeToRead(s.Out.Regs[0]) || !c.SafeToRead(s.Ready.Reg) {
			t.Error("the output is safe to read, or the status is not")
		}
	})
}

func TestARateThatIsWrittenReadsBack(t *testing.T) {
	eachSensor(t, func(t *testing.T, _ *Chip, _ int, s *Sensor) {
		for _, before := range []byte{0x00, 0xFF} {
			for _, rate := range s.OfferedRates() {
				r := filled(before)
				r.Put(s.Start(rate)...)
				if got, _ := s.RateIn(r); got.Hz != rate.Hz {
					t.Errorf("%v Hz reads back as %v", rate.Hz, got.Hz)
				}
				r.Put(s.Off()...)
				if got, on := s.RateIn(r); on {
					t.Errorf("switched off at %v Hz, it runs at %v", rate.Hz, got.Hz)
				}
			}
		}
	})
}

func TestARateLeavesAModeThatCannotServeIt(t *testing.T) {
	for _, c := range []struct {
		part         string
		kind         Kind
		hz           float64
		before, want string
	}{
		{"LIS3DH", Accel, 5376, "23=08", "20=98 23=00"},
		{"LIS3MDL", Magn, 155, "22=03", "20=62 22=00 23=0C"},
		{"LPS331AP", Pressure, 25, "10=7A", "10=6A 20=F0"},
		{"LPS22HH", Pressure, 75, "11=02", "10=50 11=02"},
		{"LPS22HH", Pressure, 100, "11=02", "10=60 11=00"},
		{"LSM6DSOX", Accel, 208, "14=80", "10=50 14=80"},
		{"LSM6DSOX", Accel, 417, "14=80", "10=60 14=00"},
		{"LSM6DSOX", Gyro, 26, "14=80", "11=20 14=00"},
	} {
		f := newFixture(t, c.part, c.kind, c.before)
		f.apply(f.Start(f.NearestRate(c.hz)), nil)
		f.expect(c.want)
	}
}

func TestSettling(t *testing.T) {
	for _, c := range []struct {
		part        string
		kind        Kind
		from, to    string
		least, most time.Duration
	}{
		{"LIS3DH", Accel, "20=27", "20=27 23=08", 700 * ms, 800 * ms},
		{"LIS3DH", Accel, "20=77", "20=77 23=02", 90 * ms, 100 * ms},
		{"LIS3DH", Accel, "20=77", "20=77 23=40", 0, 0},
		{"LIS3DH", Accel, "20=77", "20=07", 0, 0},
		{"LIS3DH", Accel, "20=57", "20=57 21=38", 3 * time.Second, 5 * time.Second}, // a high-pass at 0.25 Hz
		{"LSM6DSL", Gyro, "11=10", "11=60", 87 * ms, 150 * ms},
		{"LSM6DSL", Gyro, "11=10", "11=20", 193 * ms, 250 * ms},
		{"LSM9DS1", Gyro, "1E=38", "1E=38 10=C0", 800 * ms, 900 * ms},
	} {
		from, to := newFixture(t, c.part, c.kind, c.from), newFixture(t, c.part, c.kind, c.to)
		if got := to.Settling(from.state(), to.state()); got < c.least || got > c.most {
			t.Errorf("%v gave %v", c, got)
		}
	}
}

func TestTheBlindWriteForThreeWiresStartsNothing(t *testing.T) {
	agr, c := Chips("LSM303AGR"), Chips("LSM303C")
	if got := []byte{agr[0].BlindBus(), c[0].BlindBus(), c[1].BlindBus()}; !slices.Equal(got, []byte{0x01, 0x05, 0x07}) {
		t.Errorf("got % X", got)
	}
}

func TestOnlySettingsLast(t *testing.T) {
	for _, c := range []struct {
		part      string
		reg, want byte
	}{{"LSM6DSL", 0x12, 0x7E}, {"LSM6DSL", 0x10, 0xFF}, {"LIS3DH", 0x24, 0x7F}, {"LPS22HB", 0x0B, 0xCF}, {"LPS22HB", 0x11, 0x7A}} {
		if got := Chips(c.part)[0].Lasting(c.reg, 0xFF); got != c.want {
			t.Errorf("%v gave %02X", c, got)
		}
	}
}

func TestDecodeReadsOnlyWatchedRegisters(t *testing.T) {
	eachSensor(t, func(t *testing.T, c *Chip, i int, s *Sensor) {
		zeros, ones := filled(0), filled(0xFF)
		zeros.Put(append(s.Start(s.NearestRate(100)), s.Axes.Set())...)
		for _, reg := range c.Watched() {
			ones[reg] = zeros[reg]
		}
		if a, b := c.Decode(i, zeros), c.Decode(i, ones); a != b || a.Hz == 0 {
			t.Errorf("%+v, but %+v with other registers set", a, b)
		}
	})
}

func TestWordsAtBothExtremes(t *testing.T) {
	for _, c := range []struct {
		out     Output
		bytes   string
		swapped bool
		want    int32
	}{
		{word(0, 2, 4), "\xF0\x7F", false, 2047}, {word(0, 2, 4), "\x00\x80", false, -2048}, {word(0, 2, 4), "\x80\x00", true, -2048},
		{word(0, 1, 0), "\x80", false, -128}, {word(0, 3, 0), "\xFF\xFF\x7F", false, 1<<23 - 1}, {word(0, 3, 0), "\x00\x00\x80", false, -1 << 23},
		{Output{BigEndian: true}, "\xF8\x00", false, -2048},
		{Output{spare: 4}, "\xB0\x0F", false, -80}, {Output{spare: 4}, "\xB0\xFF", false, -80},
	} {
		if got := c.out.Value([]byte(c.bytes), c.swapped); got != c.want {
			t.Errorf("%+v gave %d", c, got)
		}
	}
}
