package usb

import (
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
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
