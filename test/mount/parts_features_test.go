package mount

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
	"emotionfs/sensors"
)

// The simulator detects, filters and tests itself from its registers, and was
// written apart from the rows. So these tests compare two readings of each part.

var withTwins = flag.Bool("twins", false, "test the events, controls and self-tests of every part, not of one of each design")

// twins have the logic of a sibling, and differ at most in figures that the rows' own tests check.
var twins = strings.Fields(`AIS328DQ AIS3624DQ IIS328DQ LIS331HH LSM303DLH H3LIS200DL H3LIS331DL LIS2DH12 IIS2DH LIS2DM LSM303DLHC
	IIS2DLPC LIS2DTW12 LSM6DS3H LSM6DSM ISM330DLC LSM6DSO LSM6DSR LSM6DSRX LSM6DSV ISM303DAC IIS2MDC`)

// eachFeatured mounts every part, lying still, for each of its sensors that has a feature.
func eachFeatured(t *testing.T, has func(sensors.Features) bool, test func(*testing.T, *testbed.Mount, *testbed.Board, sensors.Features)) {
	t.Parallel()
	seen := map[string]bool{}
	for _, a := range digitalAdapters() {
		for _, f := range a.Features() {
			name := f.Part + " " + f.Sensor
			if seen[name] || !has(f) || slices.Contains(twins, f.Part) && !*withTwins {
				continue
			}
			seen[name] = true
			t.Run(name, func(t *testing.T) {
				m, b := serve(t, sim.Options{Adapter: a.Code, Still: true})
				test(t, m, b, f)
				if misuses := b.Misuses(); len(misuses) > 0 {
					t.Errorf("the chip was misused: %v", misuses)
				}
			})
		}
	}
}

var provocations = map[string]struct {
	attribute string
	motion    sim.Motion
	want      string
}{
	"wakeup":      {"thresh_either", sim.Shake, "wakeup x"},
	"freefall":    {"mag_falling", sim.Fall, "freefall"},
	"singletap":   {"gesture_singletap", sim.Tap, "singletap x+"},
	"doubletap":   {"gesture_doubletap", sim.DoubleTap, "doubletap x+"},
	"orientation": {"change", sim.Tilt, "orientation y+"},
}

func TestEveryPartReportsTheEventsThatItOffers(t *testing.T) {
	eachFeatured(t, func(f sensors.Features) bool { return len(f.Events) > 0 }, func(t *testing.T, m *testbed.Mount, b *testbed.Board, f sensors.Features) {
		strength := 1.0
		if strings.HasPrefix(f.Part, "H3LIS") {
			strength = 10
		}
		for _, kind := range f.Events {
			p := provocations[kind]
			enable := "accel/events/in_accel_" + p.attribute + "_en"
			stream := m.Open("accel/events/stream")
			m.Write(enable, "1")
			start := b.PlayAlong(p.motion, [3]float64{strength, 0, 0})
			at, event, _ := strings.Cut(stream.Line(), " ")
			if event != p.want || number(t, at) < float64(start.UnixNano()) {
				t.Errorf("got %q at %s, want %q after %d", event, at, p.want, start.UnixNano())
			}
			m.Write(enable, "0")
			stream.File.Close()
			time.Sleep(time.Until(start.Add(p.motion.Duration())))
		}
	})
}

func TestEveryPartTakesTheControlsThatItOffers(t *testing.T) {
	eachFeatured(t, func(f sensors.Features) bool { return len(f.Controls) > 0 }, func(t *testing.T, m *testbed.Mount, _ *testbed.Board, f sensors.Features) {
		for _, control := range f.Controls {
			if control != "power_mode" {
				control = "filter_" + control + "_3db_frequency"
			}
			file := f.Sensor + "/in_" + channelTypes[f.Sensor] + "_" + control
			options := strings.Fields(m.Read(file + "_available"))
			if len(options) < 2 || !slices.Contains(options, m.Read(file)) {
				t.Errorf("%s is %s, of %v", file, m.Read(file), options)
			}
			for _, option := range slices.Backward(options) {
				m.Write(file, option)
				m.Expect(file, option)
			}
		}
	})
}

func TestEverySoundPartPassesItsSelfTest(t *testing.T) {
	eachFeatured(t, func(f sensors.Features) bool { return f.SelfTest == "verdict" }, func(t *testing.T, m *testbed.Mount, _ *testbed.Board, f sensors.Features) {
		before := m.Read("board/config")
		m.Write(f.Sensor+"/self_test_run", "1")
		if result := m.Read(f.Sensor + "/self_test_result"); !strings.HasPrefix(result, "pass\n") {
			t.Errorf("got %s", result)
		}
		m.Expect("board/config", before)
	})
}
