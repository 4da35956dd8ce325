package dist

import (
	"debug/elf"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

func mountsASimulatedBoard(t *testing.T, program string) {
	t.Helper()
	output := testbed.Must(t, "env", "-C", t.TempDir(), "sh", "-ec", `
		"$1" mount --daemon --simulate tree
		trap '"$1" unmount tree' EXIT
		cat tree/accel/regs/0F`, "-", program)
	if output != "33\n" {
		t.Errorf("%s printed %q", program, output)
	}
}

func TestGoInstall(t *testing.T) {
	bin := t.TempDir()
	testbed.Must(t, "env", "-C", "../..", "GOBIN="+bin, "go", "install", "./cmd/emotionfs")
	mountsASimulatedBoard(t, filepath.Join(bin, "emotionfs"))
}

func TestPackages(t *testing.T) {
	if testing.Short() {
		t.Skip("builds for three architectures")
	}
	testbed.Need(t, "make", "dpkg-deb")
	dist := t.TempDir()
	testbed.Must(t, "make", "-C", "../..", "dist", "DIST="+dist, "VERSION=9.8.7")
	native := strings.TrimSpace(testbed.Must(t, "dpkg", "--print-architecture"))
	for arch, machine := range map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64, "armhf": elf.EM_ARM} {
		deb, root := filepath.Join(dist, "emotionfs_9.8.7_"+arch+".deb"), t.TempDir()
		if got := testbed.Must(t, "dpkg-deb", "-f", deb, "Architecture"); got != arch+"\n" {
			t.Errorf("%s is for %s", deb, got)
		}
		testbed.Must(t, "dpkg-deb", "-x", deb, root)
		for _, file := range []string{
			"lib/udev/rules.d/60-emotionfs.rules", "lib/systemd/system/emotionfs@.service", "share/man/man1/emotionfs-mount.1.gz",
			"share/bash-completion/completions/emotionfs", "share/zsh/vendor-completions/_emotionfs", "share/fish/vendor_completions.d/emotionfs.fish",
		} {
			if info, err := os.Stat(filepath.Join(root, "usr", file)); err != nil || info.Size() == 0 {
				t.Errorf("%s: %s is missing or empty", arch, file)
			}
		}
		program := filepath.Join(root, "usr/bin/emotionfs")
		binary, err := elf.Open(program)
		if err != nil {
			t.Fatal(err)
		}
		if binary.Machine != machine || binary.Section(".interp") != nil {
			t.Errorf("%s: the binary is for %v, or not static", arch, binary.Machine)
		}
		binary.Close()
		if arch == native {
			mountsASimulatedBoard(t, program)
			if version := testbed.Must(t, program, "version"); !strings.HasPrefix(version, "emotionfs 9.8.7 ") {
				t.Errorf("the version is %q", version)
			}
		}
	}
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
