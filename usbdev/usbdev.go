// Package usbdev finds eMotion boards on USB, sees them come and go, and opens
// their serial port or control pipe. It uses the kernel's sysfs and usbfs, as
// libusb does, and so needs no cgo.
//
// A board is one of two USB devices. Its application is a CDC ACM serial port;
// its bootloader is a DFU device that has only a control pipe. Changing from
// one to the other looks like an unplug and a plug, and the serial number may
// change on the way: follow a board by its [Board.Path].
//
// Both ids are ST's defaults, which the board's successors (the V3 and the D)
// and many STM32 gadgets share. A [Board] is therefore only a candidate, and
// finding one never opens it.
//
// # Files read
//
// [List] reads these files of each folder in /sys/bus/usb/devices:
//
//	idVendor, idProduct     hexadecimal
//	busnum, devnum          decimal
//	serial, product         optional
//	PATH:*/tty/NAME         a folder, once cdc-acm has made /dev/NAME
//
// The environment variable EMOTIONFS_SYSFS replaces /sys, so that a test can
// supply its own tree. As everywhere in sysfs, "!" in NAME stands for "/": a
// folder called pts!3 names a pseudo-terminal.
package usbdev

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Mode says which of its two programs a board is running.
type Mode string

const (
	Application Mode = "application" // 0483:5740, the sensor firmware
	DFU         Mode = "dfu"         // 0483:df11, the bootloader
)

var modeByID = map[string]Mode{"0483:5740": Application, "0483:df11": DFU}

// Board is a USB device with one of the board's two ids.
type Board struct {
	Mode    Mode   `json:"mode"`
	Serial  string `json:"serial"`  // may be empty, and may differ between modes
	Path    string `json:"path"`    // bus and ports, such as "1-4.2"; the same in both modes
	TTY     string `json:"tty"`     // such as "/dev/ttyACM0"; empty until cdc-acm has bound
	Product string `json:"product"` // the device's name for itself
	Bus     int    `json:"bus"`
	Address int    `json:"address"` // on the bus; new each time the board enumerates
}

// String names the board for a message.
func (b Board) String() string {
	return fmt.Sprintf("%s at USB %s", cmp.Or(b.Serial, "(no serial number)"), b.Path)
}

// List returns the boards that are plugged in, ordered by path. A machine
// without USB has none.
func List() ([]Board, error) {
	devices := filepath.Join(cmp.Or(os.Getenv("EMOTIONFS_SYSFS"), "/sys"), "bus/usb/devices")
	entries, err := os.ReadDir(devices)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot list USB devices: %w", err)
	}
	var boards []Board
	for _, entry := range entries {
		if board, ok := readBoard(os.DirFS(filepath.Join(devices, entry.Name())), entry.Name()); ok {
			boards = append(boards, board)
		}
	}
	return boards, nil
}

// readBoard reports false for an interface, for another kind of device, and
// for a board that is unplugged while it is being read.
func readBoard(device fs.FS, path string) (Board, bool) {
	attribute := func(name string) string {
		text, _ := fs.ReadFile(device, name)
		return strings.TrimSpace(string(text))
	}
	mode, ok := modeByID[attribute("idVendor")+":"+attribute("idProduct")]
	if !ok {
		return Board{}, false
	}
	board := Board{Mode: mode, Path: path, Serial: attribute("serial"), Product: attribute("product")}
	if ttys, _ := fs.Glob(device, path+":*/tty/*"); len(ttys) > 0 {
		board.TTY = "/dev/" + strings.ReplaceAll(filepath.Base(ttys[0]), "!", "/")
	}
	// The required files come last: if they are still there, the rest is whole.
	var busErr, addressErr error
	board.Bus, busErr = strconv.Atoi(attribute("busnum"))
	board.Address, addressErr = strconv.Atoi(attribute("devnum"))
	return board, busErr == nil && addressErr == nil
}
