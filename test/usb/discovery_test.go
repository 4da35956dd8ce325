package usb

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
	"emotionfs/usbdev"
)

func TestListShowsBothModesAndTalksToNeither(t *testing.T) {
	inGuest(t)
	start(t, emotionfs("list")).expect(0, "No board")
	application, dfu := plugApplication(t, 0), plugBootloader(t, 1, bootloader.Options{})
	requests := dfu.dfu.Counts().Requests

	var boards []usbdev.Board
	if err := json.Unmarshal([]byte(start(t, asNobody(emotionfs("list", "--json"))).expect(0)), &boards); err != nil {
		t.Fatal(err)
	}
	for i := range boards {
		boards[i].Address = 0 // the kernel's choice
	}
	if want := []usbdev.Board{
		{Mode: usbdev.Application, Serial: "APP0", Path: "1-1", TTY: "/dev/ttyACM0", Product: "STM32 Virtual COM Port", Bus: 1},
		{Mode: usbdev.DFU, Serial: "DFU1", Path: "1-2", Product: "STM32 DFU", Bus: 1},
	}; !slices.Equal(boards, want) {
		t.Errorf("got %#v", boards)
	}
	if len(application.firmware.Commands()) > 0 || dfu.dfu.Counts().Requests != requests {
		t.Error("listing talked to a board")
	}
}

func TestChangesTicksOnEventsAndNotOnlyByTheClock(t *testing.T) {
	inGuest(t)
	changes := usbdev.Changes(t.Context())
	// Left to the poll, these would take many times longer than anything may.
	deadline := time.After(patience)
	for range 500 {
		if err := os.WriteFile("/sys/bus/usb/devices/usb1/uevent", []byte("change"), 0); err != nil {
			t.Fatal(err)
		}
		select {
		case <-changes:
		case <-deadline:
			t.Fatal("events bring no ticks")
		}
	}
}

func TestTheUsbipToolAttachesTheStandAloneBoard(t *testing.T) {
	inGuest(t, "usbip")
	server := start(t, exec.Command(filepath.Join(bin, "usbboard"), "-dfu", "-poll", "0", "-port", "0"))
	server.awaitOutput("\n")
	host, port, _ := net.SplitHostPort(strings.TrimSpace(server.output()))
	awaitUnplugged := func() { eventually(t, "the board to go", func() bool { return portIsFree(0) }) }
	attach := func(mode usbdev.Mode) {
		start(t, exec.Command("usbip", "--tcp-port", port, "attach", "-r", host, "-b", "1-1")).expect(0)
		awaitBoard(t, "1-1", mode)
	}
	attach(usbdev.DFU)
	start(t, emotionfs("flash", firmwareFile(t, fixture.Application(1, 100)))).expect(0)
	awaitUnplugged()
	attach(usbdev.Application)
	start(t, exec.Command("usbip", "detach", "-p", "0")).expect(0)
	awaitUnplugged()
}

// startUdev runs udevd with our rules and the system's defaults. Whatever else
// the host has installed is masked.
func startUdev(t *testing.T) {
	const rules = "/run/udev/rules.d"
	t.Cleanup(func() { os.RemoveAll(filepath.Dir(rules)) })
	if err := os.CopyFS(rules, os.DirFS("../../contrib/udev")); err != nil {
		t.Fatal(err)
	}
	installed, _ := os.ReadDir("/lib/udev/rules.d")
	for _, file := range installed {
		if name := file.Name(); name != "50-udev-default.rules" && !exists(filepath.Join(rules, name)) {
			if err := os.Symlink(os.DevNull, filepath.Join(rules, name)); err != nil {
				t.Fatal(err)
			}
		}
	}
	start(t, exec.Command("systemd-udevd"))
	eventually(t, "udevd", func() bool { return exec.Command("udevadm", "control", "--ping").Run() == nil })
}

func TestUdevRules(t *testing.T) {
	inGuest(t, "systemd-udevd", "udevadm")
	group, err := user.LookupGroup("plugdev")
	if err != nil {
		t.Fatal(err)
	}
	plugdev, _ := strconv.ParseUint(group.Gid, 10, 32)
	startUdev(t)
	check := func(node string) {
		t.Helper()
		var stat syscall.Stat_t
		eventually(t, "plugdev to own "+node, func() bool { return syscall.Stat(node, &stat) == nil && stat.Gid == uint32(plugdev) })
		start(t, exec.Command("udevadm", "settle")).expect(0)
		start(t, exec.Command("udevadm", "info", node)).expect(0, "ID_MM_DEVICE_IGNORE=1", "MTP_NO_PROBE=1", ":uaccess:")
		if err := syscall.Stat(node, &stat); err != nil || stat.Mode&0o777 != 0o660 {
			t.Errorf("%s: mode %o, error %v", node, stat.Mode, err)
		}
	}
	b, file := plugBootloader(t, 0, bootloader.Options{}), firmwareFile(t, fixture.Application(1, 100))
	check(fmt.Sprintf("/dev/bus/usb/001/%03d", b.await(usbdev.DFU).Address))
	start(t, asNobody(emotionfs("flash", file))).expect(74, "permission denied")
	start(t, asNobody(emotionfs("flash", file), uint32(plugdev))).expect(0)

	tty := b.await(usbdev.Application).TTY
	check(tty)
	if target, err := filepath.EvalSymlinks("/dev/emotion/by-serial/" + b.serial); target != tty {
		t.Errorf("the link is to %q, not %s; error %v", target, tty, err)
	}
	if commands := b.firmware.Commands(); len(commands) > 0 {
		t.Errorf("something talked to the board: %q", commands)
	}
	b.unplug()
	eventually(t, "the link to go", func() bool {
		links, _ := os.ReadDir("/dev/emotion/by-serial")
		return len(links) == 0
	})
}
