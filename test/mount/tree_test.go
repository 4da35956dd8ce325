package mount

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestTheTreesNames(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh})
	for dir, want := range map[string]string{
		"": "accel board",
		"board": "adapter buttons config debug device events firmware_adapters firmware_devices firmware_version " +
			"last_error model single state stats transport tristate",
		"accel": "buffer buffer.csv buffer0 events fields fifo gaps in_accel_filter_high_pass_3db_frequency " +
			"in_accel_filter_high_pass_3db_frequency_available in_accel_power_mode in_accel_power_mode_available in_accel_scale " +
			"in_accel_scale_available in_accel_x_raw in_accel_y_raw in_accel_z_raw in_temp_offset in_temp_raw in_temp_scale name " +
			"registers regs sampling_frequency sampling_frequency_available scan_elements self_test self_test_limits self_test_result self_test_run",
		"accel/fifo": "level mode mode_available watermark",
	} {
		if got := list(t, m.Path(dir)); got != want {
			t.Errorf("%s/ has %s", dir, got)
		}
	}
	for name, want := range map[string]string{
		"board/state": "connected", "board/adapter": "105V1 LIS3DH", "board/device": "LIS3DH", "accel/name": "lis3dh",
		"accel/sampling_frequency_available": "1 10 25 50 100 200 400 1344 1620 5376",
		"accel/in_accel_scale_available":     "0.009806650 0.019613300 0.039226600 0.117679800",
		"accel/buffer0/in_accel_y_type":      "le:s12/16>>4", "accel/buffer0/in_accel_y_index": "1",
		"accel/buffer0/in_timestamp_type": "le:s64/64>>0", "accel/buffer0/length": "65536",
		"board/stats": "frames 0\ndropped 0\nresyncs 0\nreconnects 0\ntimeouts 0\nmissed 0\nrestores 0",
	} {
		m.Expect(name, want)
	}
	expectErrno(t, "rm", os.Remove(m.Path("accel/name")), syscall.EPERM)
	expectErrno(t, "writing a value", m.TryWrite("accel/in_accel_x_raw", "1"), syscall.EACCES)
	expectErrno(t, "creating a file", m.TryWrite("accel/new", "1"), syscall.ENOENT)
}

func TestRegisterSpellings(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	for _, text := range []string{"c7", "C7\n", "0xC7", "0Xc7\r\n", "  c7 \n", "c7\x00", "c7\n\x00"} {
		expectEqual(t, fmt.Sprintf("%q", text), b.During(func() {
			if err := m.TryWrite("accel/regs/32", text); err != nil {
				t.Error(err)
			}
		}), []string{"*w32C7"})
	}
	for _, name := range []string{"0F", "0f", "0x0F", "0F"} {
		expectEqual(t, name, b.During(func() { m.Expect("accel/regs/"+name, "33") }), []string{"*r0F"})
	}
	if names := strings.Fields(list(t, m.Path("accel/regs"))); len(names) != 128 || names[127] != "7F" {
		t.Errorf("regs/ has %v", names)
	}
	m.Write("accel/regs/0F", "00") // a different read-back is no error

	expectEqual(t, "commands for bad input", b.During(func() {
		for _, text := range []string{"\n", "100", "047", "0x", "-1", "+4", "4 7", "g1", "47\n57\n", "47\r*w2000", "4\x007", "1_0", strings.Repeat("4", 5000)} {
			expectErrno(t, fmt.Sprintf("%.20q", text), m.TryWrite("accel/regs/20", text), syscall.EINVAL)
		}
		for _, name := range []string{"80", "A0", "0x100", "zz", " 20"} {
			expectErrno(t, name, m.TryWrite("accel/regs/"+name, "47"), syscall.EINVAL)
			expectReadError(t, m, "accel/regs/"+name, syscall.EINVAL)
		}
		expectErrno(t, "adapter", m.TryWrite("board/adapter", "105V1\r*w2047"), syscall.EINVAL)
	}), nil)
}

func TestBadSettingsWriteNothing(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	expectEqual(t, "writes", testbed.Writes(b.During(func() {
		for name, texts := range map[string][]string{
			"sampling_frequency": {"99", "1e2", "-100", "fast", "100 200"},
			"in_accel_scale":     {"0.01", "2"},
			"buffer0/length":     {"1", "1048577", "x"},
			"buffer0/watermark":  {"0", "65537"},
			"buffer0/enable":     {"2"},
			"fifo/mode":          {"dynamic_stream", "on"},
			"fifo/watermark":     {"32", "-1"},
		} {
			for _, text := range texts {
				expectErrno(t, name+" "+text, m.TryWrite("accel/"+name, text), syscall.EINVAL)
			}
		}
	})), nil)
	m.AwaitLog("99 is not among the values of sampling_frequency: 1 10 25")
}

func TestReadingSwitchesASensorOn(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	m.Read("accel/in_accel_x_raw")
	expectRegister(t, b, sim.Accel, 0x20, 0x57)
	expectRegister(t, b, sim.Accel, 0x23, 0x88)

	m.Write("accel/regs/20", "77")
	m.Write("accel/regs/20", "00")
	m.Read("accel/in_accel_x_raw")
	expectRegister(t, b, sim.Accel, 0x20, 0x77)

	m.Write("accel/regs/23", "10")
	m.Write("accel/regs/20", "6F")
	expectEqual(t, "writes to a running sensor", testbed.Writes(b.During(func() {
		m.Read("accel/in_accel_x_raw")
		m.Open("accel/buffer").Scans(3)
	})), nil)
}

func TestAPowerSwitchKeepsTheRateBesideIt(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: "107V2"})
	m.Write("gyro/regs/20", "87")
	m.Read("gyro/in_anglvel_x_raw")
	expectRegister(t, b, sim.Gyro, 0x20, 0x8F)
}

func TestAValueNeverPredatesASettingsChange(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh})
	stream := m.Open("accel/buffer.csv")
	stream.Line()
	for i := range 12 {
		m.Write("accel/regs/23", []string{"88", "A8"}[i%2])
		if z := physical(m, "accel/in_accel", "_z"); z < 9 || z > 10.6 {
			t.Errorf("after change %d gravity is %v", i, z)
		}
	}
	for range 30 {
		if z := stream.Row()[2]; z < 9 || z > 10.6 {
			t.Errorf("the stream has gravity at %v", z)
		}
	}
}

func TestSettingsFollowAChipThatSomeoneElseSet(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	b.SetRegister(sim.Accel, 0x20, 0x77)
	b.SetRegister(sim.Accel, 0x23, 0x20)
	m.Expect("accel/sampling_frequency", "400")
	m.Expect("accel/in_accel_scale", "0.039226600")
}

func TestThePortFallsSilent(t *testing.T) {
	t.Parallel()
	for code, file := range map[string]string{lis3dh: "accel/in_accel_x_raw", lis3mdl: "magn/in_magn_x_raw", "017V1": "accel/in_accel_x_raw"} {
		t.Run(code, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: code})
			m.Read(file)
			testbed.Eventually(t, "a second passes without traffic", func() bool {
				frames := m.Stat("frames")
				return len(b.During(func() { time.Sleep(time.Second) })) == 0 && m.Stat("frames") == frames
			})
		})
	}
}

func TestSwitchingAdapters(t *testing.T) {
	t.Parallel()
	b := testbed.Plug(t, sim.Options{Adapter: lis3dh})
	m := testbed.Start(t, "--port", b.Link)
	m.Expect("board/state", "no-adapter")
	expectEqual(t, "folders", []string{list(t, m.Dir)}, []string{"board"})
	expectReadError(t, m, "board/single", syscall.EBUSY)

	expectErrno(t, "a wrong adapter", m.TryWrite("board/adapter", "LIS2HH12"), syscall.EIO)
	m.Expect("board/state", "no-adapter")
	for _, name := range []string{"lis3dh", "105v1", "MKI105V1", "steval-mki105v1", "105V1 LIS3DH"} {
		m.Write("board/adapter", name)
		m.Expect("board/adapter", "105V1 LIS3DH")
	}
	m.Write("accel/regs/20", "67")
	stream := m.Open("accel/buffer")

	expectErrno(t, "a wrong adapter", m.TryWrite("board/adapter", "L3GD20"), syscall.EIO)
	stream.Scans(100)
	m.Expect("board/state", "connected")

	m.Write("board/adapter", "LIS2DH12") // the same WHO_AM_I
	m.Expect("accel/name", "lis2dh12")
	_, err := stream.WriteTo(new(strings.Builder))
	expectErrno(t, "the old stream", err, syscall.ENODEV)

	m.Write("board/adapter", "998V1")
	expectEqual(t, "folders", []string{list(t, m.Dir)}, []string{"accel board gyro humidity magn pressure"})
	expectReadError(t, m, "accel/name", syscall.ENOENT)
	m.Write("board/adapter", "LIS3DH")
	expectReadError(t, m, "gyro/regs/20", syscall.ENOENT)
	m.Expect("accel/sampling_frequency", "200")
}

func TestTristate(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	stream := m.Open("accel/buffer")
	stream.Scans(2)
	m.Write("board/tristate", "1")
	m.Expect("board/tristate", "1")
	for _, name := range []string{"accel/regs/0F", "accel/in_accel_x_raw", "accel/buffer", "board/single"} {
		expectReadError(t, m, name, syscall.EBUSY)
	}
	m.Expect("board/device", "LIS3DH")

	b.Unplug()
	m.Await("board/state", "waiting")
	if commands := b.During(func() { b.Replug(); m.Await("board/state", "connected") }); slices.Contains(commands, "*Zoff") {
		t.Errorf("a released bus was driven: %v", commands)
	}
	m.Write("board/tristate", "0")
	m.Expect("accel/sampling_frequency", "100")
	stream.Scans(100)
}

func TestFirmwareTextInEveryDialect(t *testing.T) {
	t.Parallel()
	for _, style := range []sim.TextStyle{sim.TextLines, sim.TextPadded, sim.TextBare} {
		t.Run(fmt.Sprint(style), func(t *testing.T) {
			m, _ := serve(t, sim.Options{Adapter: lis3dh, Counter: true, Dialect: sim.Dialect{Text: style}})
			check := func() {
				m.Expect("board/device", "LIS3DH")
				m.Expect("board/firmware_version", "V4.0")
				for file, name := range map[string]string{"firmware_adapters": "MKI164V1", "firmware_devices": "LIS2HH12"} {
					if names := m.Read("board/" + file); !slices.Contains(strings.Split(names, "\n"), name) {
						t.Errorf("%s lacks %s: %q", file, name, names)
					}
				}
			}
			check()
			m.Write("accel/sampling_frequency", "400")
			stream := m.Open("accel/buffer")
			scans := stream.Scans(10)
			check()
			expectEqual(t, "gaps", testbed.Gaps(t, append(scans, stream.Scans(300)...)), nil)
		})
	}
}

func TestSingleAndDebug(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	const line = "X=+0012 Y=-0034 Z=+1001"
	b.SetWords(sim.Accel, 12<<4, -34<<4, 1001<<4)
	m.Write("accel/sampling_frequency", "10")
	m.Expect("board/single", line)
	m.Expect("board/single", line) // the sample is gone, so this one has to retry

	debug := m.Open("board/debug")
	expectEqual(t, "lines", []string{debug.Line(), debug.Line()}, []string{line, line})
	m.Expect("board/device", "LIS3DH")
	m.Expect("accel/regs/0F", "33")
	expectReadError(t, m, "accel/buffer", syscall.EBUSY)
	debug.File.Close()

	m.Await("accel/in_accel_y_raw", "-34")
	m.Open("accel/buffer")
	expectReadError(t, m, "board/debug", syscall.EBUSY)
	expectReadError(t, m, "board/single", syscall.EBUSY)
}

func TestButtonsAndEvents(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	events := m.Open("board/events")
	m.Expect("board/buttons", "SW1=0 SW2=0")
	expect := func(want string) {
		t.Helper()
		if _, got, _ := strings.Cut(events.Line(), " "); got != want {
			t.Errorf("got event %q, want %q", got, want)
		}
	}
	b.SetButtons(false, true)
	expect("SW2 1")
	m.Expect("board/buttons", "SW1=0 SW2=1")
	b.SetInterruptPins(true, false)
	expect("INT1 1")
	b.SetButtons(false, false)
	expect("SW2 0")
}

func TestButtonsNeedDocumentedFrames(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3mdl})
	expectReadError(t, m, "board/buttons", syscall.EBUSY)
	expectReadError(t, m, "board/events", syscall.EBUSY)
}

func TestEveryCommandOfTheManualComesFromAFile(t *testing.T) {
	t.Parallel()
	type step struct{ file, value, command string }
	steps := map[string][]step{
		lis3dh: {
			{"board/adapter", "LIS2DH", "*setdb135V1"}, {"board/adapter", "LIS3DH", "*echoon"},
			{"board/device", "", "*dev"}, {"board/firmware_version", "", "*ver"},
			{"board/firmware_adapters", "", "*list"}, {"board/firmware_devices", "", "*listdev"},
			{"board/tristate", "1", "*Zon"}, {"board/tristate", "0", "*Zoff"},
			{"board/single", "", "*single"}, {"board/debug", "", "*debug"}, {"accel/buffer.csv", "", "*start"},
			{"board/tristate", "1", "*stop"},
		},
		"074V1": nil, "999V1": nil,
	}
	for file, pin := range map[string]string{"power_down": "PD", "self_test": "ST", "high_pass": "HP", "full_scale": "FS"} {
		steps["074V1"] = append(steps["074V1"], step{"board/pins/" + file, "1", "*" + pin + "ON"}, step{"board/pins/" + file, "0", "*" + pin + "OFF"})
	}
	for folder, prefix := range map[string]string{"accel": "*", "gyro": "*g", "magn": "*m", "pressure": "*p", "humidity": "*h"} {
		steps["999V1"] = append(steps["999V1"], step{folder + "/regs/21", "", prefix + "r21"}, step{folder + "/regs/21", "5A", prefix + "w215A"})
		for mode, word := range map[string]string{
			"bypass": "rst", "fifo": "mde", "stream": "str", "stream_to_fifo": "stf", "bypass_to_fifo": "btf", "bypass_to_stream": "bts", "dynamic_stream": "dstr",
		} {
			if folder != "humidity" {
				steps["999V1"] = append(steps["999V1"], step{folder + "/fifo/mode", mode, prefix + "fifo" + word})
			}
		}
	}
	for code, steps := range steps {
		t.Run(code, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: code})
			for _, s := range steps {
				commands := b.During(func() {
					switch {
					case s.value != "":
						// Whether the firmware then knows a FIFO command is another matter.
						if err := m.TryWrite(s.file, s.value); err != nil && !strings.Contains(s.file, "fifo") {
							t.Error(err)
						}
					case s.command == "*debug":
						stream := m.Open(s.file)
						stream.Line()
						stream.File.Close()
						awaitIdle(t, b)
					case s.command == "*start":
						stream := m.Open(s.file)
						stream.Line()
						stream.Line()
					default:
						m.Read(s.file)
					}
				})
				if !slices.Contains(commands, s.command) {
					t.Errorf("%s %s sent %v, not %s", s.file, s.value, commands, s.command)
				}
			}
			leaving := b.During(func() { testbed.Must(t, "emotionfs", "unmount", m.Dir) })
			expectEqual(t, "leaving", leaving[max(0, len(leaving)-4):], []string{"*stop", "*echooff", "*Zon", "*dbreset"})
		})
	}
}
