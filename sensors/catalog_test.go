package sensors

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
)

// The rows' values are checked through a mount, in test/mount. This is their form.

func TestEveryRowIsWellFormed(t *testing.T) {
	for i, a := range catalog {
		if !board.IsAdapterCode(a.Code) || slices.ContainsFunc(catalog[:i], func(b Adapter) bool { return b.Code == a.Code }) {
			t.Errorf("%v has a bad or a repeated code", a)
		}
		for _, c := range a.chips {
			for _, reg := range c.watched() {
				if !slices.Contains(c.control, reg) {
					t.Errorf("%s: register %02X has a field, but is no control register", c.part, reg)
				}
			}
			for _, s := range c.sensors {
				checkSensorRow(t, &c, &s)
			}
		}
	}
}

func checkSensorRow(t *testing.T, c *chipSpec, s *sensorSpec) {
	settings := slices.Concat(s.preferred, []setting{s.selfTest.is(s.selfTest.positive), s.selfTest.is(s.selfTest.negative)})
	for _, r := range s.rates {
		settings = append(settings, r.when...)
	}
	for _, r := range s.ranges {
		settings = append(settings, s.fullScale.is(r.code))
	}
	if s.fifo != nil {
		for _, code := range s.fifo.codes {
			settings = append(settings, s.fifo.mode.is(code))
		}
	}
	for _, setting := range settings {
		if setting.extract(setting.insert(0)) != setting.value || setting.exists() && !slices.Contains(c.control, setting.reg) {
			t.Errorf("%s: %+v does not fit its mask, or is in no control register", c.part, setting)
		}
	}
	for _, m := range s.modes {
		if len(m.gains) != len(s.ranges) {
			t.Errorf("%s: a mode has %d gains for %d ranges", c.part, len(m.gains), len(s.ranges))
		}
	}
	// Whatever the registers held before, a rate that is written must be recognised.
	for _, before := range []byte{0x00, 0xFF} {
		for _, r := range s.offeredRates() {
			var regs registers
			for i := range regs {
				regs[i] = before
			}
			for _, when := range r.when {
				regs[when.reg] = when.insert(regs[when.reg])
			}
			if got, _ := s.rateIn(&regs); got.hz != r.hz {
				t.Errorf("%s: %v Hz reads back as %v", c.part, r.hz, got.hz)
			}
		}
	}
}

func TestWordsAtBothExtremes(t *testing.T) {
	for _, c := range []struct {
		out     output
		bytes   string
		swapped bool
		want    int32
	}{
		{word(0, 2, 4), "\xF0\x7F", false, 2047}, {word(0, 2, 4), "\x00\x80", false, -2048}, {word(0, 2, 4), "\x80\x00", true, -2048},
		{word(0, 1, 0), "\x80", false, -128}, {word(0, 3, 0), "\xFF\xFF\x7F", false, 1<<23 - 1}, {word(0, 3, 0), "\x00\x00\x80", false, -1 << 23},
		{output{bigEndian: true}, "\xF8\x00", false, -2048},
	} {
		if got := c.out.value([]byte(c.bytes), c.swapped); got != c.want {
			t.Errorf("%+v gave %d", c, got)
		}
	}
}

func TestNamesThatAreNoAdapter(t *testing.T) {
	for _, name := range []string{"", "LIS3D", "105", "105V1X", "MKILIS3DH", "LPS331AP", "105V1\r*w2047", "105V1 LIS2DH"} {
		if a, err := Lookup(name); !errors.Is(err, fault.Invalid) {
			t.Errorf("%q gave %v, %v", name, a, err)
		}
	}
}

func ExampleLookup() {
	for _, name := range []string{"lis3dh", "STEVAL-MKI178V1", "met001v1", "999V1"} {
		adapter, _ := Lookup(name)
		fmt.Println(adapter, adapter.Sensors(), adapter.Transport())
	}
	// Output:
	// 105V1 LIS3DH [accel] frames
	// 178V1 LSM6DSL [accel gyro] frames
	// 001V1 LPS22HB [pressure] polled
	// 999V1 [] none
}
