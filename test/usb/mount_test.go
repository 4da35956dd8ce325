package usb

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
)

// tree is a mount point.
type tree struct {
	t   *testing.T
	dir string
}

func newTree(t *testing.T) tree {
	dir := filepath.Join(t.TempDir(), "tree")
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) }) // left over only by a failure
	return tree{t, dir}
}

func (m tree) mount(flags ...string) *process {
	return start(m.t, emotionfs(append([]string{"mount", "--adapter", "LIS3DH", m.dir}, flags...)...))
}

func (m tree) unmount() {
	m.t.Helper()
	start(m.t, emotionfs("unmount", m.dir)).expect(0)
	m.wantUnmounted()
}

func (m tree) wantUnmounted() {
	m.t.Helper()
	if mounts, _ := os.ReadFile("/proc/mounts"); strings.Contains(string(mounts), m.dir) {
		m.t.Error("a mount is left")
	}
}

func (m tree) read(name string) (string, error) {
	text, err := os.ReadFile(filepath.Join(m.dir, name))
	return strings.TrimSpace(string(text)), err
}

func (m tree) awaitState(want string) {
	m.t.Helper()
	eventually(m.t, "the state "+want, func() bool {
		state, _ := m.read("board/state")
		return state == want
	})
}

// wantToServe reads a value that only this board gives.
func (m tree) wantToServe(b *board) {
	m.t.Helper()
	const shift = 4 // the LIS3DH's output is left-justified
	want := 64 * (b.port + 1)
	b.firmware.SetWords(sim.Accel, int32(want<<shift), 0, 0)
	text, err := m.read("accel/in_accel_x_raw")
	if got, _ := strconv.Atoi(text); err != nil || got != want && got != want>>2 { // 12 or 10 bits
		m.t.Errorf("in_accel_x_raw: got %q, %v; want %d", text, err, want)
	}
}

func TestMountFindsTheOneBoard(t *testing.T) {
	inGuest(t)
	b, m := plugApplication(t, 0), newTree(t)
	m.mount("--daemon").expect(0)
	m.wantToServe(b)
	m.unmount()
}

func TestMountWaitsForABoardAndLeavesDFUModeAlone(t *testing.T) {
	inGuest(t)
	m := newTree(t)
	mount := m.mount()
	m.awaitState("waiting")

	dfu := plugBootloader(t, 0, bootloader.Options{})
	m.awaitState("dfu")
	mount.awaitOutput("flash")
	if counts := dfu.dfu.Counts(); counts.Erases+counts.Writes > 0 {
		t.Errorf("the flash was touched: %+v", counts)
	}
	dfu.unplug()
	m.awaitState("waiting")

	b := plugApplication(t, dfu.port) // replugged without SW2
	m.awaitState("connected")
	m.wantToServe(b)
	m.unmount()
	mount.expect(0)
}

func TestADaemonGivesUpWithoutABoard(t *testing.T) {
	inGuest(t)
	m := newTree(t)
	m.mount("--daemon").expect(1, "board")
	m.wantUnmounted()
}

func TestMountAsksWhichOfTwoBoards(t *testing.T) {
	inGuest(t)
	first, second, m := plugApplication(t, 0), plugApplication(t, 1), newTree(t)
	m.mount("--daemon").expect(1, first.serial, second.serial, "--serial")
	m.wantUnmounted()
	m.mount("--daemon", "--serial", second.serial).expect(0)
	m.wantToServe(second)
	m.unmount()
	if commands := first.firmware.Commands(); len(commands) > 0 {
		t.Errorf("the other board was sent %q", commands)
	}
}

func TestMountFlashesAndFollowsABoardWhoseSerialChanges(t *testing.T) {
	inGuest(t)
	other, b, m := plugApplication(t, 0), plugBootloader(t, 1, bootloader.Options{}), newTree(t)
	image := fixture.Application(1, 7001)
	m.mount("--daemon", "--serial", "DFU1", "--firmware", firmwareFile(t, image)).expect(0)
	b.wantImage(image)
	m.wantToServe(b)
	m.unmount()
	if commands := other.firmware.Commands(); len(commands) > 0 {
		t.Errorf("the other board was sent %q", commands)
	}
}

func TestMountFlashesABoardThatArrivesLater(t *testing.T) {
	inGuest(t)
	b, m, image := newBoard(t, 0), newTree(t), fixture.Application(1, 7001)
	m.mount("--firmware", firmwareFile(t, image))
	m.awaitState("waiting")
	b.dfu = bootloader.New(bootloader.Options{})
	b.plug()
	m.awaitState("connected")
	b.wantImage(image)
	m.wantToServe(b)
}

func TestReplugRestoresRegisters(t *testing.T) {
	inGuest(t)
	b, m := plugApplication(t, 0), newTree(t)
	m.mount()
	m.awaitState("connected")
	if err := os.WriteFile(filepath.Join(m.dir, "accel/regs/20"), []byte("47\n"), 0); err != nil {
		t.Fatal(err)
	}
	b.unplug()
	m.awaitState("waiting")
	if text, err := m.read("accel/regs/20"); !errors.Is(err, syscall.ENODEV) && !errors.Is(err, syscall.ENOENT) {
		t.Errorf("without a board: got %q, %v", text, err)
	}
	b.firmware.PowerCycle()
	if b.firmware.Register(sim.Accel, 0x20) == 0x47 {
		t.Fatal("the register survived the power cycle, so the test proves nothing")
	}
	b.plug()
	m.awaitState("connected")
	if text, err := m.read("accel/regs/20"); text != "47" || b.firmware.Register(sim.Accel, 0x20) != 0x47 {
		t.Errorf("after the replug: got %q, %v", text, err)
	}
}
