package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"emotionfs/internal/board"
	"emotionfs/usbdev"
)

const (
	retryPause = 50 * time.Millisecond
	// settleTime is how long a board may take to get its port and its permissions.
	settleTime = 2 * time.Second
)

// finder picks a board from those on USB, and afterwards sticks to it: another
// device with the same ids may be no eMotion at all.
type finder struct {
	serial string
	path   string // where it was last
	// viaDFU tells that it was last seen in DFU mode, which may have another serial.
	viaDFU  bool
	served  bool // it has been seen running its application
	flashed int  // the bus address at which it was flashed; 0 if it was not
	failed  bool // that flashing went wrong
}

// Pick returns the board with that serial number, or the only one.
func Pick(boards []usbdev.Board, serial string) (usbdev.Board, bool, error) {
	f := finder{serial: serial}
	return f.pick(boards)
}

func (f *finder) pick(boards []usbdev.Board) (b usbdev.Board, found bool, err error) {
	boards = slices.DeleteFunc(slices.Clone(boards), func(b usbdev.Board) bool {
		if f.serial == "" {
			return f.served && b.Path != f.path
		}
		return !strings.EqualFold(b.Serial, f.serial) && !(b.Path == f.path && (f.viaDFU || b.Mode == usbdev.DFU))
	})
	if len(boards) > 1 {
		names := make([]string, len(boards))
		for i, b := range boards {
			names[i] = b.String()
		}
		return b, false, fmt.Errorf("there are several boards: %s; choose one with --serial", strings.Join(names, "; "))
	}
	if len(boards) == 0 {
		return b, false, nil
	}
	b = boards[0]
	f.path, f.viaDFU = b.Path, b.Mode == usbdev.DFU
	if b.Mode == usbdev.Application {
		f.serial, f.served, f.flashed = b.Serial, true, 0
	}
	return b, true, nil
}

// absent marks what is worth waiting out even before the board has worked.
type absent struct {
	error
	soon bool // the board is there, and should be usable in a moment
}

func (a absent) Unwrap() error { return a.error }

// awaitPort returns the board's open port, however long that takes.
func (d *Daemon) awaitPort(ctx context.Context) (board.Port, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	open, changes := d.openNamedPort, (<-chan struct{})(nil)
	if d.config.Port == "" {
		open, changes = d.openUSBPort, usbdev.Changes(ctx)
	}
	var cause string
	var causedAt time.Time
	var logged bool
	for began := time.Now(); ; {
		flashed := d.finder.flashed
		port, err := open(ctx)
		if err == nil {
			return port, nil
		}
		if d.finder.flashed != flashed {
			began = time.Now()
		}
		if err.Error() != cause {
			cause, causedAt, logged = err.Error(), time.Now(), false
		}
		missing, isAbsent := errors.AsType[absent](err)
		denied := d.config.Port == "" && errors.Is(err, fs.ErrPermission)
		settling := (missing.soon || denied) && time.Since(causedAt) < settleTime
		switch {
		case d.worked || settling:
		case !isAbsent:
			return nil, err
		case d.config.Patience > 0 && time.Since(began) > d.config.Patience && !d.isReady():
			return nil, fmt.Errorf("after %v: %w", d.config.Patience, err)
		}
		if !settling && !logged {
			logged = true
			d.config.Log.Warn("waiting", "cause", err)
			d.visible.open()
		}
		if d.state == inDFU && d.config.Flash == nil {
			d.ready.open()
		}

		// No event tells of a named port, or of one that becomes free.
		var retry <-chan time.Time
		if settling || !isAbsent {
			retry = time.After(retryPause)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case request := <-d.switches:
			request.done <- d.switchAdapter(ctx, nil, request.adapter)
		case <-changes:
		case <-retry:
		}
	}
}

func (d *Daemon) isReady() bool {
	select {
	case <-d.ready.done:
		return true
	default:
		return false
	}
}

func (d *Daemon) openNamedPort(context.Context) (*usbdev.SerialPort, error) {
	return usbdev.OpenSerial(d.config.Port)
}

func (d *Daemon) openUSBPort(ctx context.Context) (*usbdev.SerialPort, error) {
	boards, err := usbdev.List()
	if err != nil {
		return nil, err
	}
	b, found, err := d.finder.pick(boards)
	if found && b.Mode == usbdev.DFU {
		d.setState(inDFU)
		return nil, d.flash(ctx, b)
	}
	d.setState(waiting)
	switch {
	case err != nil:
		return nil, err
	case !found && d.finder.serial != "":
		return nil, absent{error: fmt.Errorf("no board with serial number %q is on USB; plug it in, or see emotionfs list", d.finder.serial)}
	case !found:
		return nil, absent{error: errors.New("no board is on USB; plug it in, name its port with --port, or try --simulate")}
	case b.TTY == "":
		return nil, absent{fmt.Errorf("%v has no serial port; run modprobe cdc-acm", b), true}
	}
	port, err := usbdev.OpenSerial(b.TTY)
	if errors.Is(err, fs.ErrNotExist) {
		err = absent{err, true}
	}
	return port, err
}

// flash deals with a board in DFU mode, and returns why there is no port yet.
func (d *Daemon) flash(ctx context.Context, b usbdev.Board) error {
	switch {
	case d.config.Flash == nil:
		return absent{error: fmt.Errorf("%v is in DFU mode; replug it without holding SW2 (on a V3, BT2), or give it firmware with emotionfs flash FILE", b)}
	case d.finder.flashed == 0, d.finder.failed && d.finder.flashed != b.Address:
	case d.finder.flashed == b.Address:
		return absent{fmt.Errorf("%v stays in DFU mode; press its reset button SW3 (on a V3, BT3)", b), true}
	default:
		return fmt.Errorf("%v came back in DFU mode after flashing; let go of SW2 (on a V3, BT2), and check that the firmware is built for DFU", b)
	}
	d.visible.open()
	err := d.config.Flash(ctx, b)
	if !errors.Is(err, fs.ErrPermission) {
		d.finder.flashed, d.finder.failed = b.Address, err != nil // once only, or a bad image would wear the flash out
	}
	if err != nil {
		return err
	}
	return absent{fmt.Errorf("%v has been flashed, and is starting", b), true}
}
