package mount

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

const program = "-- Tool v1, STEVAL-MKI197V1 (LSM6DSOX)\r\nAc 10 00\r\nAc 01 80\r\nAc 09 01\r\nAc 09 01\r\nWAIT 5\r\nAc 09 02\r\nAc 01 00\r\nAc 10 40"

var programWrites = strings.Fields("*w1000 *w0180 *w0901 *w0901 *w0902 *w0100 *w1040")

func TestAConfigurationIsWrittenInOrderAndSurvivesAReplug(t *testing.T) {
	file := saveFile(t, "program.ucf", program)
	m, b := serve(t, sim.Options{Adapter: lsm6dsl}, "--config", file)
	expectEqual(t, "--config", testbed.Writes(b.Commands()), programWrites)
	m.AwaitLog("the configuration names LSM6DSOX")
	m.Expect("accel/sampling_frequency", "104")

	for _, script := range []string{`cp "$1" "$2"`, `cat "$1" > "$2"`, `dd bs=3 status=none if="$1" of="$2"`, `printf '%s\n' "$(cat "$1")" > "$2"`, `iconv -t UTF-16 "$1" > "$2"`} {
		written := b.During(func() { testbed.Must(t, "bash", "-ec", script, "-", file, m.Path("board/config")) })
		expectEqual(t, script, testbed.Writes(written), programWrites)
	}
	b.Unplug()
	m.Await("board/state", "waiting")
	expectEqual(t, "restored", testbed.Writes(b.During(func() { b.Replug(); m.Await("board/state", "connected") })), programWrites)
}

func TestAConfigurationReachesBothChips(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lsm303agr})
	json := `{"json_format": {"type": "reg_config", "version": "2.0"}, "sensors": [{"name": ["LSM303AGR"], "configuration": [
		{"type": "write", "address": "0x20", "data": "0x47"}, {"type": "delay", "data": "5"}]}]}`
	expectEqual(t, "writes", testbed.Writes(b.During(func() {
		m.Write("board/config", "Ma 60 8C\nAc 20 57\nMa 62 10")
		m.Write("board/config", json)
		m.Write("accel/regs/23", "80") // would switch the bus off
	})), strings.Fields("*mw608C *w2057 *mw6210 *w2047 *w2381"))
}

func TestABadConfigurationWritesNothing(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	expectEqual(t, "commands", b.During(func() {
		for _, text := range []string{"Ac 20 57\n 00\nAc 23 88\n", "Ac 20 57\nAc A0 00\n", "Ac 20 57\nMa 60 00\n", "Ac 20 57\nAc 23", "Ac 20 57\n" + strings.Repeat(" ", 16<<20)} {
			expectErrno(t, fmt.Sprintf("%.20q", text), m.TryWrite("board/config", text), syscall.EINVAL)
		}
		if output, status := testbed.Run(t, "bash", "-c", `printf 'Ac 20 57\n 00\nAc 23 88\n' > "$1"`, "-", m.Path("board/config")); status == 0 {
			t.Errorf("the shell saw no error: %s", output)
		}
	}), nil)
	m.AwaitLog("line 2")
}

func TestAnEmptyConfigurationFails(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	testbed.Need(t, "busybox", "/usr/bin/python3")
	config, good, empty := m.Path("board/config"), saveFile(t, "good", "Ac 20 57\n"), saveFile(t, "empty", "")
	copies := []string{
		`cp "$1" "$2"`, `busybox cp "$1" "$2"`, `cat "$1" > "$2"; exit`, `tee "$2" < "$1"`, `dd if="$1" of="$2"`,
		`/usr/bin/python3 -c 'import shutil, sys; shutil.copyfile(*sys.argv[1:])' "$@"`,
		// The child closes its copy of the descriptor before anything is written.
		`/usr/bin/python3 -c 'import os, sys
with open(sys.argv[2], "w") as f: os.system("true"); f.write(open(sys.argv[1]).read())' "$@"`,
	}
	for _, script := range copies {
		written := b.During(func() { testbed.Must(t, "bash", "-c", script, "-", good, config) })
		expectEqual(t, script, testbed.Writes(written), []string{"*w2057"})
	}
	testbed.Must(t, "touch", config)
	if log := m.Log(); strings.Contains(log, "WARN") {
		t.Errorf("good copies left a complaint:\n%s", log)
	}
	for _, script := range copies {
		if output, status := testbed.Run(t, "bash", "-c", script, "-", empty, config); status == 0 || !strings.Contains(output, "Invalid argument") {
			t.Errorf("%s: exit %d with %q", script, status, output)
		}
	}
	m.AwaitLog("without a single step")
}

func TestConfigurationsAsPeopleCopyThem(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	const json = `{
 "json_format": {"type": "reg_config", "version": "2.0"},
 "sensors": [{"name": ["LIS3DH"], "configuration": [{"type": "write", "address": "0x20", "data": "0x57"}]}]
}
`
	for name, text := range map[string]string{
		"after a comment": "// bench set-up\n" + json,
		"in a fence":      "```json\n" + json + "```\n",
		"of 2 MB":         strings.Replace(json, "{", `{"description": "`+strings.Repeat("x", 2e6)+`",`, 1),
	} {
		written := b.During(func() { testbed.Must(t, "cp", saveFile(t, "file", text), m.Path("board/config")) })
		expectEqual(t, name, testbed.Writes(written), []string{"*w2057"})
	}
	header := saveFile(t, "config.h", "/* Example */\nconst ucf_line_t example[] = {\n  {.address = 0x20, .data = 0x57,},\n};\n")
	if output, status := testbed.Run(t, "cp", header, m.Path("board/config")); status == 0 {
		t.Errorf("a C header was loaded: %s", output)
	}
	m.AwaitLog("is a C header; use the .ucf or JSON file beside it")
}

func TestSavedSettingsBringAFreshBoardToTheSameState(t *testing.T) {
	t.Parallel()
	for code, folders := range map[string][]string{lis3dh: {"accel"}, lsm6dsl: {"accel", "gyro"}, "124V1": {"accel", "gyro", "magn", "pressure"}} {
		t.Run(code, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: code})
			earlier := map[string]byte{lsm6dsl: 0x5B}[code]
			if earlier == 0 {
				earlier = 0x32
			}
			b.SetRegister(sim.Accel, earlier, 0x15) // not through the mount
			for _, folder := range folders {
				m.Write(folder+"/sampling_frequency", strings.Fields(m.Read(folder + "/sampling_frequency_available"))[1])
			}
			m.Write("accel/in_accel_scale", strings.Fields(m.Read("accel/in_accel_scale_available"))[2])

			saved := t.TempDir() + "/my.ucf"
			for _, command := range b.During(func() { testbed.Must(t, "cp", m.Path("board/config"), saved) }) {
				// Sources of interrupts, filter resets and outputs change when they are read.
				if !strings.Contains(command, "r") || slices.Contains(strings.Fields("*r31 *r35 *r39 *r26 *r1B *r28 *gr31 *gr25 *mr03 *pr24"), command) {
					t.Errorf("saving sent %s", command)
				}
			}
			fresh, freshBoard := testbed.Serve(t, sim.Options{Adapter: code}, "--config", saved)
			expectRegister(t, freshBoard, sim.Accel, earlier, 0x15)
			fresh.Expect("accel/in_accel_scale", m.Read("accel/in_accel_scale"))
			for _, folder := range folders {
				fresh.Expect(folder+"/sampling_frequency", m.Read(folder+"/sampling_frequency"))
			}
			if text, _ := os.ReadFile(saved); fresh.Read("board/config")+"\n" != string(text) || strings.Contains(fresh.Log(), "WARN") {
				t.Errorf("saving again gives another file than\n%s", text)
			}
		})
	}
}

// Files that users have saved must load for good.
func TestFormat1FilesStillLoad(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: "124V1"}, "--config", "testdata/format1.ucf")
	for folder, hz := range map[string]string{"accel": "50", "gyro": "380", "magn": "15", "pressure": "7"} {
		m.Expect(folder+"/sampling_frequency", hz)
	}
}
