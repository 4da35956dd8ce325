package dist

import (
	"debug/elf"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

func startsItselfAsADaemon(t *testing.T, program string) {
	t.Helper()
	output := testbed.Must(t, "env", "-C", t.TempDir(), "sh", "-ec", `
		"$1" mount --daemon --simulate tree
		trap '"$1" unmount tree' EXIT
		cat tree/accel/regs/0F`, "-", program)
	if output != "33\n" {
		t.Errorf("%s printed %q", program, output)
	}
}

// mountsAndStreams gives a program, perhaps behind an emulator, its main job.
// The mount is in the foreground, since an emulated program cannot start itself.
func mountsAndStreams(t *testing.T, program ...string) {
	t.Helper()
	const samples = 200
	dir := filepath.Join(t.TempDir(), "tree")
	run := func(args ...string) *exec.Cmd { return exec.Command(program[0], slices.Concat(program[1:], args)...) }
	mount := run("mount", "--simulate", "--still", dir)
	mount.Stderr = t.Output()
	if err := mount.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		if output, err := run("unmount", dir).CombinedOutput(); err != nil {
			t.Errorf("unmount: %v: %s", err, output)
			mount.Process.Kill()
		}
		if err := mount.Wait(); err != nil || testbed.Mounted(dir) {
			t.Errorf("the daemon left its mount, or ended with %v", err)
		}
	}()
	testbed.Eventually(t, "the chip answers", func() bool {
		id, _ := os.ReadFile(dir + "/accel/regs/0F")
		return string(id) == "33\n"
	})
	output := testbed.Must(t, "env", "-C", dir+"/accel", "timeout", "60", "sh", "-ec",
		fmt.Sprintf("echo 400 > sampling_frequency; head -n %d buffer.csv", 1+samples))
	rows := strings.Fields(output)[1:]
	if len(rows) != samples {
		t.Fatalf("got %d samples:\n%s", len(rows), output)
	}
	previous := time.Now().Add(-time.Hour).UnixNano()
	for _, row := range rows {
		var ns int64
		var x, y, z float64
		if _, err := fmt.Sscanf(row, "%d,%g,%g,%g", &ns, &x, &y, &z); err != nil || ns <= previous || math.Hypot(x, y) > 1 || math.Abs(z-9.81) > 1 {
			t.Fatalf("%q is not gravity after %d, or error %v", row, previous, err)
		}
		previous = ns
	}
}

func TestGoInstall(t *testing.T) {
	bin := t.TempDir()
	// With -trimpath, the compiler's work is shared with "make dist".
	testbed.Must(t, "env", "-C", "../..", "GOBIN="+bin, "go", "install", "-trimpath", "./cmd/emotionfs")
	startsItselfAsADaemon(t, filepath.Join(bin, "emotionfs"))
}

func TestPackages(t *testing.T) {
	if testing.Short() {
		t.Skip("builds for three architectures")
	}
	testbed.Need(t, "make", "dpkg-deb")
	dist := t.TempDir()
	t.Setenv("DPKG_DEB_COMPRESSOR_LEVEL", "0") // still xz, but quick
	testbed.Must(t, "make", "-C", "../..", "dist", "DIST="+dist, "VERSION=9.8.7")
	native := strings.TrimSpace(testbed.Must(t, "dpkg", "--print-architecture"))
	for _, c := range []struct {
		arch     string
		machine  elf.Machine
		emulator []string
	}{
		{"amd64", elf.EM_X86_64, []string{"qemu-x86_64-static"}},
		{"arm64", elf.EM_AARCH64, []string{"qemu-aarch64-static", "-cpu", "cortex-a53"}},
		{"armhf", elf.EM_ARM, []string{"qemu-arm-static", "-cpu", "arm1176"}}, // a Raspberry Pi Zero's
	} {
		t.Run(c.arch, func(t *testing.T) {
			program := unpack(t, filepath.Join(dist, "emotionfs_9.8.7_"+c.arch+".deb"), c.arch)
			binary, err := elf.Open(program)
			if err != nil {
				t.Fatal(err)
			}
			defer binary.Close()
			if binary.Machine != c.machine || binary.Section(".interp") != nil {
				t.Errorf("the binary is for %v, or not static", binary.Machine)
			}
			command := []string{program}
			if c.arch == native {
				startsItselfAsADaemon(t, program)
			} else {
				testbed.Need(t, c.emulator[0])
				command = append(c.emulator, program)
			}
			mountsAndStreams(t, command...)
			if version := testbed.Must(t, command[0], append(command[1:], "version")...); !strings.HasPrefix(version, "emotionfs 9.8.7 ") {
				t.Errorf("the version is %q", version)
			}
		})
	}
}

// unpack checks what a package holds, and returns the path of its program.
func unpack(t *testing.T, deb, arch string) string {
	if got := testbed.Must(t, "dpkg-deb", "-f", deb, "Architecture"); got != arch+"\n" {
		t.Errorf("%s is for %s", deb, got)
	}
	root := t.TempDir()
	testbed.Must(t, "dpkg-deb", "-x", deb, root)
	for _, file := range []string{
		"lib/udev/rules.d/60-emotionfs.rules", "lib/systemd/system/emotionfs@.service", "share/man/man1/emotionfs-mount.1.gz",
		"share/bash-completion/completions/emotionfs", "share/zsh/vendor-completions/_emotionfs", "share/fish/vendor_completions.d/emotionfs.fish",
	} {
		if info, err := os.Stat(filepath.Join(root, "usr", file)); err != nil || info.Size() == 0 {
			t.Errorf("%s is missing or empty", file)
		}
	}
	licences, _ := os.ReadFile(filepath.Join(root, "usr/share/doc/emotionfs/third-party-licences"))
	for _, text := range []string{"go-fuse/v2: LICENSE", "SIL OPEN FONT LICENSE", "The FreeType Project LICENSE"} {
		if !strings.Contains(string(licences), text) {
			t.Errorf("the licences lack %q", text)
		}
	}
	return filepath.Join(root, "usr/bin/emotionfs")
}

func TestCompletionKnowsTheAdapters(t *testing.T) {
	for typed, want := range map[string]string{"LSM6DSL": "LSM6DSL\t178V1\n", "lis3dhh": "lis3dhh\t180V1\n", "105": "105V1\tLIS3DH\n"} {
		if got := testbed.Must(t, "emotionfs", "__complete", "mount", "--adapter", typed); !strings.HasPrefix(got, want) {
			t.Errorf("%s completes to %q", typed, got)
		}
	}
}

func TestSystemdIsToldWhenTheTreeWorks(t *testing.T) {
	unit, err := os.ReadFile("../../contrib/systemd/emotionfs@.service")
	if err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`(?m)^Type=notify$`).Match(unit) {
		t.Error("the unit does not wait to be notified")
	}
	socket := filepath.Join(t.TempDir(), "notify")
	systemd, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: socket})
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	t.Setenv("NOTIFY_SOCKET", socket)
	m := testbed.Launch(t, "--simulate")
	systemd.SetDeadline(time.Now().Add(testbed.Patience))
	message := make([]byte, 100)
	if n, err := systemd.Read(message); string(message[:n]) != "READY=1" {
		t.Fatalf("got %q, %v", message[:n], err)
	}
	m.Expect("accel/regs/0F", "33")
}
