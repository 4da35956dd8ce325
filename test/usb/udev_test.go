package usb

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"testing"

	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
	"emotionfs/usbdev"
)

// startUdev runs udevd with our rules, another package's and the system's
// defaults. Whatever else the host has installed is masked.
func startUdev(t *testing.T, foreign string) {
	const rules = "/run/udev/rules.d"
	t.Cleanup(func() { os.RemoveAll(filepath.Dir(rules)) })
	if err := os.CopyFS(rules, os.DirFS("../../contrib/udev")); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(rules, "55-foreign.rules"), []byte(foreign+"\n"), 0o644); err != nil {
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

func groupID(t *testing.T, name string) uint32 {
	group, err := user.LookupGroup(name)
	if err != nil {
		t.Fatal(err)
	}
	id, _ := strconv.ParseUint(group.Gid, 10, 32)
	return uint32(id)
}

// mayUse asks the kernel whether a member of those groups may read and write a node.
func mayUse(node string, groups ...uint32) bool {
	return asNobody(exec.Command("sh", "-c", `test -r "$1" && test -w "$1"`, "-", node), groups...).Run() == nil
}

func TestUdevRulesGrantAccessAndTakeNone(t *testing.T) {
	inGuest(t, "systemd-udevd", "udevadm", "setfacl")
	plugdev, dialout, users := groupID(t, "plugdev"), groupID(t, "dialout"), groupID(t, "users")
	startUdev(t, `SUBSYSTEM=="usb", ATTR{idProduct}=="df11", GROUP="users", MODE="0664"`)
	check := func(node string, earlier uint32, mode os.FileMode) {
		t.Helper()
		eventually(t, "plugdev to get "+node, func() bool { return mayUse(node, plugdev) })
		for _, when := range []string{"when plugged in", "after a change event"} {
			start(t, exec.Command("udevadm", "settle")).expect(0)
			if ours, theirs, others := mayUse(node, plugdev), mayUse(node, earlier), mayUse(node); !ours || !theirs || others {
				t.Errorf("%s, %s: open to plugdev %v, to its own group %v, to everyone %v", node, when, ours, theirs, others)
			}
			if info, err := os.Stat(node); err != nil || info.Mode().Perm() != mode {
				t.Errorf("%s, %s: the mode is no longer %o, or error %v", node, when, mode, err)
			}
			start(t, exec.Command("udevadm", "trigger", "--settle", node)).expect(0)
		}
		start(t, exec.Command("udevadm", "info", node)).expect(0, "ID_MM_DEVICE_IGNORE=1", "MTP_NO_PROBE=1", ":uaccess:")
	}
	b, file := plugBootloader(t, 0, bootloader.Options{}), firmwareFile(t, fixture.Application(1, 100))
	check(fmt.Sprintf("/dev/bus/usb/001/%03d", b.await(usbdev.DFU).Address), users, 0o664)
	start(t, asNobody(emotionfs("flash", file))).expect(74, "permission denied")
	start(t, asNobody(emotionfs("flash", file), plugdev)).expect(0)

	tty := b.await(usbdev.Application).TTY
	check(tty, dialout, 0o660)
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
