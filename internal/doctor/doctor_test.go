package doctor

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
	"emotionfs/sensors"
)

// examine returns the report, a finding a line.
func examine(t *testing.T, adapter string, options Options) string {
	t.Helper()
	if options.Root == nil {
		options.Root = fstest.MapFS{}
	}
	if options.CheckFUSE == nil {
		options.CheckFUSE = func() error { return nil }
	}
	if adapter != "" {
		var err error
		if options.Adapter, err = sensors.Lookup(adapter); err != nil {
			t.Fatal(err)
		}
	}
	var report strings.Builder
	Examine(t.Context(), options, func(f Finding) { fmt.Fprintf(&report, "%s %s: %s\n", f.Verdict, f.Topic, f.Text) })
	return report.String()
}

func expect(t *testing.T, report string, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if !regexp.MustCompile("(?m)^" + line).MatchString(report) {
			t.Errorf("no line matches %s in:\n%s", line, report)
		}
	}
}

func TestFaultsOfTheMachine(t *testing.T) {
	testbed.FakeUSB(t)
	rules, err := os.ReadFile("../../contrib/udev/60-emotionfs.rules")
	if err != nil {
		t.Fatal(err)
	}
	modemManager := &fstest.MapFile{Data: []byte("ModemManager\n")}
	expect(t, examine(t, "", Options{
		Root:      fstest.MapFS{"proc/812/comm": modemManager},
		CheckFUSE: func() error { return errors.New("fusermount3 is missing") },
	}), "FAIL FUSE: fusermount3", "warn udev: no rule.*install", "warn ModemManager: running.*install", "FAIL USB: no board.*cable")
	expect(t, examine(t, "", Options{Root: fstest.MapFS{"etc/udev/49-emotion.rules": {Data: rules}}}),
		"warn udev: udev does not read /etc/udev/49-emotion.rules", "ok ModemManager: not running")
	expect(t, examine(t, "", Options{Root: fstest.MapFS{"proc/812/comm": modemManager, "usr/lib/udev/rules.d/60-emotionfs.rules": {Data: rules}}}),
		"ok FUSE", "ok udev", "ok ModemManager: running")
}

func TestFaultsOnUSB(t *testing.T) {
	b := testbed.Plug(t, sim.Options{})
	testbed.FakeUSB(t, testbed.USBDevice{Serial: "A1", Port: b.Link}, testbed.USBDevice{Serial: "D2"})
	expect(t, examine(t, "", Options{}), "FAIL USB: there are several.*A1.*D2.*--serial")
	expect(t, examine(t, "", Options{Serial: "D2"}), "FAIL USB: .*DFU mode.*SW2")
	expect(t, examine(t, "", Options{Serial: "X3"}), `FAIL USB: no board has the serial number "X3"`)
	expect(t, examine(t, "", Options{Serial: "A1"}), "ok USB", "ok port", "note board: not spoken to")
	if commands := b.Commands(); len(commands) > 0 {
		t.Errorf("without an adapter the board got %q", commands)
	}
}

func TestAPortThatAProgramHoldsWithoutALock(t *testing.T) {
	b := testbed.Plug(t, sim.Options{})
	holder := exec.Command("sh", "-c", `exec sleep 600 < "$1"`, "-", b.Link)
	if err := holder.Start(); err != nil {
		t.Fatal(err)
	}
	defer holder.Wait()
	defer holder.Process.Kill()
	testbed.Eventually(t, "the holder is named", func() bool {
		return strings.Contains(examine(t, "", Options{Port: b.Link}), fmt.Sprintf("is in use by sleep (process %d)", holder.Process.Pid))
	})
}

func TestFindingsAboutABoard(t *testing.T) {
	for name, c := range map[string]struct {
		options sim.Options
		adapter string
		want    []string
	}{
		"sound": {sim.Options{Adapter: "105V1", RateError: 0.04}, "LIS3DH", []string{
			"ok adapter", `note \*dev: "LIS3DH    \\r\\n\\x00"`, `note accel/regs/0F: "R0Fh33h\\r\\n"`,
			`ok accel rate: 10[2-6]`, `ok gravity: 9\.[78]`, "ok frames: 13 bytes", "ok registers"}},
		"two sensors":       {sim.Options{Adapter: "178V1"}, "LSM6DSL", []string{"ok gyro rate", "ok frames: 20 bytes", "ok registers"}},
		"a V3":              {sim.Options{Adapter: "197V1", Board: sim.V3}, "LSM6DSOX", []string{"note model: STEVAL-MKI109V3", "ok adapter", "ok gyro transport: frames: 22 bytes, accel at 8, gyro at 2", "ok gravity"}},
		"another adapter":   {sim.Options{Adapter: "164V1"}, "LIS3DH", []string{"FAIL adapter: .*0x41.*LIS2HH12"}},
		"another range":     {sim.Options{Adapter: "089V1"}, "LIS331HH", []string{"ok adapter", "warn gravity: 29"}},
		"another length":    {sim.Options{Adapter: "164V1", FrameLength: 19}, "LIS2HH12", []string{"note frames: 19 bytes where 13", "ok accel transport: frames: 19 bytes, accel at 2", "ok gravity"}},
		"another rate":      {sim.Options{Adapter: "105V1", RateError: -0.3}, "LIS3DH", []string{`warn accel rate: [67]\d`}},
		"an unknown frame":  {sim.Options{Adapter: "001V1"}, "LPS22HB", []string{`note frames: \d+ bytes, and not documented: 73 74`, `note pressure value: \[101`}},
		"an analog adapter": {sim.Options{Adapter: "074V1"}, "LY330ALH", []string{"note gyro rate", `note \*single: "Z=`}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := testbed.Plug(t, c.options)
			controls := func() (values []byte) {
				for _, reg := range []byte{0x10, 0x11, 0x12, 0x20, 0x23} {
					values = append(values, b.Register(sim.Accel, reg), b.Register(sim.Pressure, reg))
				}
				if c.adapter == "LSM6DSL" {
					return values[:6] // the rest are its outputs
				}
				return values
			}
			before := controls()
			expect(t, examine(t, c.adapter, Options{Port: b.Link}), c.want...)
			if after := controls(); string(after) != string(before) {
				t.Errorf("the registers were % X and are % X", before, after)
			}
			testbed.Eventually(t, "the board is idle", func() bool { return b.Status() == sim.Status{} })
		})
	}
}

func TestASilentBoard(t *testing.T) {
	b := testbed.Plug(t, sim.Options{})
	b.SetSilent(true)
	expect(t, examine(t, "LIS3DH", Options{Port: b.Link}), "FAIL board: .*does not answer.*SW3")
}
