package mount

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/term"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
	"emotionfs/usbdev"
)

func TestTheFirstSessionInBothShells(t *testing.T) {
	t.Parallel()
	simulator := exec.Command("emotionfs", "simulate")
	stdout, err := simulator.StdoutPipe()
	if err == nil {
		err = simulator.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	port, _ := bufio.NewReader(stdout).ReadString('\n')
	want := regexp.MustCompile(`^-?\d+\n47\n50\ntimestamp_ns,accel_x,accel_y,accel_z\n(\d{19}(,-?\d+\.\d{6}){3}\n){9}$`)
	for _, shell := range []string{"sh", "bash"} {
		dir, trace := t.TempDir()+"/a folder/emotion", t.TempDir()+"/trace"
		output, status := testbed.Run(t, shell, "-ec", `
			emotionfs mount --daemon --port "$1" --adapter LIS3DH --trace "$3" "$2"
			trap 'cd; emotionfs unmount "$2"' EXIT
			cat "$2"/accel/in_accel_x_raw
			cd "$2"/accel; echo 47 > regs/20; cat regs/20 sampling_frequency; head buffer.csv`, "-", strings.TrimSpace(port), dir, trace)
		if status != 0 || !want.MatchString(output) || list(t, dir) != "" {
			t.Errorf("%s exited with %d:\n%s", shell, status, output)
		}
		if wire, _ := os.ReadFile(trace); !strings.Contains(string(wire), `> "*w2047\r"`) {
			t.Errorf("the trace lacks the write:\n%s", wire)
		}
	}
	simulator.Process.Signal(syscall.SIGTERM)
	if err := simulator.Wait(); err != nil {
		t.Error(err)
	}
}

func TestStartUpFromAnyEarlierState(t *testing.T) {
	t.Parallel()
	for name, earlier := range map[string]string{
		"streaming as another adapter": "*setdb164V1\r*zoff\r*w2097\r*start\r",
		"printing text with echo on":   "*setdb105V1\r*zoff\r*echoon\r*w2077\r*debug\r",
		"holding half a command":       "*setdb089V1\r*zoff\r*w20",
		"in a FIFO mode":               "*setdb105V1\r*zoff\r*w2077\r*fifomde\r",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := testbed.Plug(t, sim.Options{Adapter: lis3dh})
			port, err := usbdev.OpenSerial(b.Link)
			if err == nil {
				_, err = io.WriteString(port, earlier)
			}
			if err != nil {
				t.Fatal(err)
			}
			testbed.Eventually(t, "the commands have arrived", func() bool { return len(b.Commands()) == strings.Count(earlier, "\r") })
			port.Close()
			m := testbed.Start(t, "--port", b.Link, "--adapter", "lis3dh")
			m.Expect("board/device", "LIS3DH")
			if z := physical(m, "accel/in_accel", "_z"); z < 9 || z > 10.6 || m.Stat("resyncs") != 0 {
				t.Errorf("gravity is %v; %s", z, m.Read("board/stats"))
			}
		})
	}
}

// stranger is a terminal on which something else answers each line.
func stranger(t *testing.T, answer func(line string) string) string {
	master, terminal, err := sim.OpenPTY()
	if err == nil {
		_, err = term.MakeRaw(int(terminal.Fd()))
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { terminal.Close() })
	go func() {
		defer master.Close()
		for lines := bufio.NewReader(master); ; {
			line, err := lines.ReadString('\r')
			if err != nil {
				return
			}
			io.WriteString(master, answer(line))
		}
	}()
	return terminal.Name()
}

func TestEachMistakeGetsOneLineAndLeavesNoMount(t *testing.T) {
	t.Parallel()
	busy, busyBoard := testbed.Serve(t, sim.Options{Adapter: lis3dh})
	file := saveFile(t, "file", "Ac 20 57\n 00\n")
	shell := stranger(t, func(string) string { return "" })
	occupant := exec.CommandContext(t.Context(), "sleep", "600")
	occupant.Stdin = must(os.OpenFile(shell, os.O_RDONLY|syscall.O_NOCTTY, 0))
	if err := occupant.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { occupant.Wait() })
	onPort := func(port string) []string { return []string{"--adapter", "LIS3DH", "--port", port} }
	for name, c := range map[string]struct {
		flags     []string
		dir, want string
	}{
		"adapter name":       {flags: []string{"--simulate", "--adapter", "LIS3HD"}, want: `unknown adapter "LIS3HD"; did you mean LIS3DH\?.*emotionfs adapters`},
		"wrong adapter":      {flags: onPort(testbed.Plug(t, sim.Options{Adapter: "176V1"}).Link), want: "0x33 but this chip answers 0x69.*LSM6DS3, LSM6DS3H;"},
		"missing port":       {flags: onPort(file + "x"), want: "no such file.*plug the board in"},
		"no terminal":        {flags: onPort(file), want: "not a serial port; give one"},
		"port in use":        {flags: onPort(busyBoard.Link), want: `in use by emotionfs \(process \d+\); unmount`},
		"someone's terminal": {flags: onPort(shell), want: "in use by sleep"},
		"a modem":            {flags: onPort(stranger(t, func(string) string { return "\r\nERROR\r\n" })), want: "something other than an eMotion.*ERROR"},
		"an echo":            {flags: onPort(stranger(t, func(line string) string { return line + "\n" })), want: "something other than an eMotion"},
		"silence":            {flags: onPort(stranger(t, func(string) string { return "" })), want: "does not answer.*SW3"},
		"file as folder":     {flags: []string{"--simulate"}, dir: file, want: "not a directory; choose a folder"},
		"full folder":        {flags: []string{"--simulate"}, dir: filepath.Dir(file), want: "not empty.*choose an empty folder"},
		"mounted folder":     {flags: []string{"--simulate"}, dir: busy.Dir, want: "already mounted; run emotionfs unmount"},
		"configuration":      {flags: []string{"--simulate", "--config", file}, want: "line 2"},
		"recording":          {flags: []string{"--simulate", "--replay", file}, want: "file: "},
		"replay alone":       {flags: []string{"--replay", file}, want: "add --simulate"},
		"address without =":  {flags: []string{"--simulate", "--iiod", "127.0.0.1:30432"}, want: "write --iiod=127.0.0.1:30432"},
		"firmware":           {flags: []string{"--firmware", file}, want: "file: "},
		"flag":               {flags: []string{"--adaptor", "x"}, want: "unknown flag.*--help"},
	} {
		for _, mode := range []string{"--daemon=false", "--daemon"} {
			dir := c.dir
			if dir == "" {
				dir = t.TempDir() + "/new"
			}
			output, status := testbed.Run(t, "emotionfs", append([]string{"mount", mode, dir}, c.flags...)...)
			if ok, _ := regexp.MatchString("^emotionfs: .*"+c.want+".*\n$", output); !ok || status != 1 {
				t.Errorf("%s, %s: exit %d with %q", name, mode, status, output)
			}
			if _, err := os.Stat(dir); c.dir == "" && err == nil {
				t.Errorf("%s, %s: the mount point is left", name, mode)
			}
		}
	}
	busy.Expect("accel/regs/0F", "33")
	if output, status := testbed.Run(t, "emotionfs", "unmount", t.TempDir()); status != 1 || !strings.Contains(output, "no emotionfs is mounted") {
		t.Errorf("unmount: exit %d with %q", status, output)
	}
}

func TestWithoutABoardTheBackgroundMountGivesUp(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	output, status := testbed.Run(t, "emotionfs", "mount", "--daemon", "--adapter", "LIS3DH", dir)
	if status != 1 || !strings.Contains(output, "after 10s: no board is on USB") || testbed.Mounted(dir) {
		t.Errorf("exit %d with %q", status, output)
	}
}

func TestUnmountFromInsideTheTreeFreesThePort(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	testbed.Must(t, "sh", "-ec", `cd "$1"/accel; cat buffer > /dev/null & head -c 160 buffer; emotionfs unmount "$1"; wait $!`, "-", m.Dir)
	port, err := usbdev.OpenSerial(b.Link)
	if err != nil {
		t.Fatal(err)
	}
	port.Close()
}

// In a mount namespace of its own, so that this machine's /dev/fuse and fusermount3 stay as they are.
func TestRootNeedsNoHelperAndAUserDoes(t *testing.T) {
	t.Parallel()
	testbed.Need(t, "fusermount3", "unshare", "setpriv")
	if os.Geteuid() != 0 {
		t.Skip("every other test runs as an ordinary user here")
	}
	b := testbed.Plug(t, sim.Options{Adapter: lis3dh})
	port, err := filepath.EvalSymlinks(b.Link)
	if err != nil {
		t.Fatal(err)
	}
	output, _ := testbed.Run(t, "unshare", "--mount", "sh", "-c", `
		mount -t tmpfs -o mode=777 tmpfs /mnt; cd /mnt
		mknod -m 666 fuse c 10 229; mount --bind fuse /dev/fuse
		: > empty; mount --bind empty /etc/fuse.conf
		user() { setpriv --reuid 65534 --regid 65534 --clear-groups "$@"; }
		user emotionfs mount --daemon --simulate own && user sh -c 'echo 47 > own/accel/regs/20; cat own/accel/regs/20'
		user emotionfs unmount own
		user emotionfs mount --daemon --port "$1" own
		user emotionfs mount --daemon --simulate --allow-other own
		mount --bind empty "$(readlink -f "$(command -v fusermount3)")"
		user emotionfs mount --daemon --simulate own
		user emotionfs doctor --port "$1" 2>&1 | grep ^FAIL
		emotionfs mount --daemon --simulate --allow-other shared && user sh -c 'echo 57 > shared/accel/regs/20; cat shared/accel/regs/20'
		emotionfs unmount shared; grep -c ' /mnt/.* fuse.emotionfs' /proc/mounts`, "-", port)
	if ok, _ := regexp.MatchString(`^47\n.*permission denied; join .*dialout.* install the udev rules.*\n.*user_allow_other.*\n.*install the package fuse3\n`+
		`FAIL +FUSE .*fuse3\nFAIL +port .*permission denied.*\n57\n0\n$`, output); !ok {
		t.Errorf("got:\n%s", output)
	}
}

func TestAdaptersAsJSON(t *testing.T) {
	t.Parallel()
	var rows []struct {
		Code, Part string
		Sensors    []string
	}
	if err := json.Unmarshal([]byte(testbed.Must(t, "emotionfs", "adapters", "--json")), &rows); err != nil {
		t.Fatal(err)
	}
	if all := fmt.Sprint(rows); !strings.Contains(all, "{159V1 LSM9DS1 [accel gyro magn]}") || !strings.Contains(all, "{231KA STHS34PF80 []}") {
		t.Errorf("got %s", all)
	}
}
