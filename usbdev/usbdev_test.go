package usbdev

import (
	"context"
	"errors"
	"io/fs"
	"math/bits"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/fstest"
)

func TestListFindsBothModesAndNothingElse(t *testing.T) {
	tree := fstest.MapFS{}
	for path, text := range map[string]string{
		"1-1/idVendor": "0483", "1-1/idProduct": "df11", "1-1/busnum": "1", "1-1/devnum": "7", "1-1/serial": "48EF", "1-1/product": "STM32 DFU",
		"1-1:1.0/bInterfaceClass": "fe",

		"1-4.2/idVendor": "0483", "1-4.2/idProduct": "5740", "1-4.2/busnum": "1", "1-4.2/devnum": "12",
		"1-4.2/1-4.2:1.0/tty/ttyACM3/dev": "166:3",

		// Before cdc-acm has bound.
		"2-1/idVendor": "0483", "2-1/idProduct": "5740", "2-1/busnum": "2", "2-1/devnum": "2",

		"2-2/idVendor": "0483", "2-2/idProduct": "5740", "2-2/busnum": "2", "2-2/devnum": "3", "2-2/2-2:1.0/tty/pts!3/dev": "136:3",

		// An ST-LINK, and a board that is half unplugged.
		"3-1/idVendor": "0483", "3-1/idProduct": "3748", "3-1/busnum": "3", "3-1/devnum": "2",
		"3-2/idVendor": "0483", "3-2/idProduct": "5740",
	} {
		tree[path] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	root := t.TempDir()
	t.Setenv("EMOTIONFS_SYSFS", root)
	if err := os.CopyFS(filepath.Join(root, "bus/usb/devices"), tree); err != nil {
		t.Fatal(err)
	}
	want := []Board{
		{Mode: DFU, Serial: "48EF", Path: "1-1", Product: "STM32 DFU", Bus: 1, Address: 7},
		{Mode: Application, Path: "1-4.2", TTY: "/dev/ttyACM3", Bus: 1, Address: 12},
		{Mode: Application, Path: "2-1", Bus: 2, Address: 2},
		{Mode: Application, Path: "2-2", TTY: "/dev/pts/3", Bus: 2, Address: 3},
	}
	if got, err := List(); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %#v, %v", got, err)
	}
}

func TestAMachineWithoutUSBHasNoBoards(t *testing.T) {
	t.Setenv("EMOTIONFS_SYSFS", t.TempDir())
	if boards, err := List(); len(boards) > 0 || err != nil {
		t.Errorf("got %v, %v", boards, err)
	}
}

func TestChangesTicksWithoutEventsAndEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	changes := Changes(ctx)
	if _, open := <-changes; !open {
		t.Error("closed before its context ended")
	}
	cancel()
	for range changes { // hangs unless both goroutines end
	}
}

func TestOnlyUSBAndTTYEventsCount(t *testing.T) {
	for subsystem, want := range map[string]bool{"usb": true, "tty": true, "usbmisc": false, "block": false} {
		if got := concernsBoards([]byte("add@/devices/x\x00ACTION=add\x00SUBSYSTEM=" + subsystem + "\x00")); got != want {
			t.Errorf("%s: got %t", subsystem, got)
		}
	}
}

func TestOpenControlOfAVanishedBoard(t *testing.T) {
	if _, err := OpenControl(Board{Bus: 0, Address: 0}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestRequestNumbersMatchTheKernelHeader(t *testing.T) {
	const control64, control32, claim = 0xC0185500, 0xC0105500, 0x8004550F
	want := map[bool]uintptr{true: control64, false: control32}[bits.UintSize == 64]
	if usbdevfsControl != want || usbdevfsClaimInterface != claim {
		t.Errorf("got %#x and %#x", usbdevfsControl, usbdevfsClaimInterface)
	}
}
