package daemon

import (
	"strings"
	"testing"

	"emotionfs/usbdev"
)

func TestTheFinderSticksToItsBoard(t *testing.T) {
	app := func(serial, path string) usbdev.Board {
		return usbdev.Board{Mode: usbdev.Application, Serial: serial, Path: path}
	}
	dfu := func(serial, path string) usbdev.Board {
		return usbdev.Board{Mode: usbdev.DFU, Serial: serial, Path: path}
	}
	var f finder
	for _, c := range []struct {
		what   string
		boards []usbdev.Board
		want   string
	}{
		{"a bootloader binds to nothing", []usbdev.Board{dfu("D9", "1-9")}, "D9"},
		{"the only board", []usbdev.Board{app("A1", "1-1")}, "A1"},
		{"not a stranger in its place", []usbdev.Board{app("A2", "1-1")}, ""},
		{"at another port, among others", []usbdev.Board{app("A2", "1-1"), app("a1", "1-2")}, "a1"},
		{"in DFU mode, under another serial", []usbdev.Board{dfu("D2", "1-1"), dfu("D1", "1-2")}, "D1"},
		{"with new firmware", []usbdev.Board{app("A2", "1-1"), app("N1", "1-2")}, "N1"},
	} {
		if got, _, err := f.pick(c.boards); got.Serial != c.want || err != nil {
			t.Errorf("%s: got %q, %v", c.what, got.Serial, err)
		}
	}
	_, _, err := Pick([]usbdev.Board{app("A1", "1-1"), dfu("D2", "1-2")}, "")
	if err == nil || !strings.Contains(err.Error(), "A1") || !strings.Contains(err.Error(), "D2") || !strings.Contains(err.Error(), "--serial") {
		t.Errorf("two boards gave %v", err)
	}
}
