package usb

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// binVariable is set only in the guest, to the folder of the built programs.
const binVariable = "EMOTIONFS_VM_BIN"

var (
	bin     = os.Getenv(binVariable)
	vmTools = []string{"qemu-system-x86_64", "busybox", "cpio", "depmod", "apt-get"}
)

func TestMain(m *testing.M) {
	flag.Parse()
	os.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin:/sbin:/usr/lib/systemd:/lib/systemd")
	if bin != "" || testing.Short() || missing(vmTools) != "" || !anySelected() {
		os.Exit(m.Run())
	}
	if err := runInGuest(); err != nil {
		fmt.Println("FAIL:", err)
		os.Exit(1)
	}
}

// inGuest starts every test: it ends one that cannot run, with the reason.
func inGuest(t testing.TB, tools ...string) {
	t.Helper()
	if bin == "" {
		if testing.Short() {
			t.Skip("boots a virtual machine")
		}
		tools = vmTools
	}
	switch lacking := missing(tools); {
	case lacking != "" && os.Getenv("CI") == "true":
		t.Fatalf("needs %s", lacking)
	case lacking != "":
		t.Skipf("needs %s", lacking)
	case bin == "":
		t.Fatal("not in the virtual machine")
	}
}

func missing(tools []string) string {
	if runtime.GOARCH != "amd64" {
		return "an amd64 host"
	}
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			return tool
		}
	}
	return ""
}

// anySelected spares a boot to "go test -run SomethingElse ./...".
func anySelected() bool {
	matches := func(name, prefix string) bool {
		pattern, _, _ := strings.Cut(flag.Lookup(name).Value.String(), "/")
		if pattern == "" {
			return prefix == "Test"
		}
		names, err := exec.Command("/proc/self/exe", "-test.list", pattern).Output()
		return err != nil || strings.Contains("\n"+string(names), "\n"+prefix)
	}
	return flag.Lookup("test.list").Value.String() == "" && (matches("test.run", "Test") || matches("test.bench", "Benchmark"))
}

func runInGuest() error {
	folder, err := os.MkdirTemp("", "emotionfs-vm")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	guest := []string{"../../scripts/usb-vm", "env", binVariable + "=" + folder, "CI=" + os.Getenv("CI"), filepath.Join(folder, "usb.test")}
	flag.Visit(func(f *flag.Flag) {
		switch strings.TrimPrefix(f.Name, "test.") {
		case "run", "skip", "v", "count", "failfast", "shuffle", "bench", "benchtime", "timeout":
			guest = append(guest, "-"+f.Name+"="+f.Value.String())
		}
	})
	// The race detector is left out: under emulation it is too slow. With
	// -trimpath, the compiler's work is shared with "make dist".
	for _, command := range [][]string{
		{"go", "build", "-trimpath", "-o", folder, "emotionfs/cmd/emotionfs", "emotionfs/internal/sim/usbboard"},
		{"go", "test", "-trimpath", "-c", "-o", folder, "."},
		{"chmod", "-R", "a+rX", folder}, // some tests drop their privileges
		guest,
	} {
		cmd := exec.Command(command[0], command[1:]...)
		cmd.Env = append([]string{"USB_VM_SECONDS=900"}, append(os.Environ(), "CGO_ENABLED=0")...)
		cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
		if err := cmd.Run(); err != nil {
			if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == 124 {
				return errors.New("the guest died or ran out of time; USB_VM_SECONDS gives it more")
			}
			return fmt.Errorf("%s: %w", command[0], err)
		}
	}
	return nil
}
