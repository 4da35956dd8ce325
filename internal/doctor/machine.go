package doctor

import (
	"bytes"
	"io/fs"
	"os"
	"strings"

	"emotionfs/internal/daemon"
	"emotionfs/internal/holders"
	"emotionfs/usbdev"
)

const installRules = "install 60-emotionfs.rules in /etc/udev/rules.d, run udevadm control --reload and replug the board"

func (e *examination) checkMachine() {
	release, _ := fs.ReadFile(e.Root, "proc/sys/kernel/osrelease")
	e.say(Note, "system", "Linux %s, user %d", bytes.TrimSpace(release), os.Geteuid())
	if err := e.CheckFUSE(); err != nil {
		e.say(Failure, "FUSE", "%v", err)
	} else {
		e.say(Fine, "FUSE", "this user can mount")
	}

	rules := []string{"etc/udev/rules.d/*.rules", "run/udev/rules.d/*.rules", "usr/lib/udev/rules.d/*.rules", "lib/udev/rules.d/*.rules"}
	if file := e.findFile(rules, "0483", "5740", "df11"); file != "" {
		e.say(Fine, "udev", "/%s covers both of the board's modes", file)
	} else if file := e.findFile([]string{"etc/udev/*.rules"}, "0483"); file != "" {
		// ST's manual says to put it there.
		e.say(Warning, "udev", "udev does not read /%s, which is outside rules.d; %s", file, installRules)
	} else {
		e.say(Warning, "udev", "no rule gives users the board in both of its modes; %s", installRules)
	}

	switch {
	case e.findFile([]string{"proc/[0-9]*/comm"}, "ModemManager") == "":
		e.say(Fine, "ModemManager", "not running")
	case e.findFile(rules, "0483", "5740", "ID_MM_DEVICE_IGNORE") != "":
		e.say(Fine, "ModemManager", "running, and told to leave the board alone")
	default:
		e.say(Warning, "ModemManager", "running, and will send AT commands to a board that is plugged in; %s", installRules)
	}
}

// findFile returns the first file that matches a pattern and has all the words.
func (e *examination) findFile(patterns []string, words ...string) string {
	for _, pattern := range patterns {
		files, _ := fs.Glob(e.Root, pattern)
	nextFile:
		for _, file := range files {
			text, _ := fs.ReadFile(e.Root, file)
			for _, word := range words {
				if !bytes.Contains(text, []byte(word)) {
					continue nextFile
				}
			}
			return file
		}
	}
	return ""
}

func (e *examination) findPort() (path string, found bool) {
	if e.Port != "" {
		return e.Port, true
	}
	boards, err := usbdev.List()
	var b usbdev.Board
	if err == nil {
		b, found, err = daemon.Pick(boards, e.Serial)
	}
	switch {
	case err != nil:
		e.say(Failure, "USB", "%v", err)
	case !found && len(boards) > 0:
		e.say(Failure, "USB", "no board has the serial number %q; see emotionfs list", e.Serial)
	case !found:
		e.say(Failure, "USB", "no board is plugged in; check that the cable carries data, or name a port with --port")
	case b.Mode == usbdev.DFU:
		e.say(Failure, "USB", "%v is in DFU mode; replug it without holding SW2 (on a V3, BT2), or give it firmware with emotionfs flash FILE", b)
		e.checkControlPipe(b)
	case b.TTY == "":
		e.say(Failure, "USB", "%v has no serial port; run modprobe cdc-acm", b)
	default:
		e.say(Fine, "USB", "%v calls itself %q", b, b.Product)
		return b.TTY, true
	}
	return "", false
}

func (e *examination) checkControlPipe(b usbdev.Board) {
	pipe, err := usbdev.OpenControl(b)
	if err != nil {
		e.say(Failure, "flashing", "%v", err)
		return
	}
	pipe.Close()
	e.say(Fine, "flashing", "this user may flash it")
}

func (e *examination) openPort(path string) (*usbdev.SerialPort, bool) {
	if others := holders.Of(path); others != nil {
		e.say(Failure, "port", "%s is in use by %s; unmount or close that first", path, strings.Join(others, ", "))
		return nil, false
	}
	port, err := usbdev.OpenSerial(path)
	if err != nil {
		e.say(Failure, "port", "%v", err)
		return nil, false
	}
	e.say(Fine, "port", "%s is free, and this user may open it", path)
	return port, true
}
