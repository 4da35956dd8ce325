package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"time"

	"emotionfs/dfu"
	"emotionfs/usbdev"
)

type boardPipe interface {
	dfu.Pipe
	io.Closer
}

type pipeOpener func(context.Context, usbdev.Board) (boardPipe, error)

// openBoardPipe allows for a board that has only just appeared in sysfs: its
// node comes a moment later, and udev's permissions later still.
func openBoardPipe(ctx context.Context, b usbdev.Board) (boardPipe, error) {
	const patience, pause = time.Second, 50 * time.Millisecond
	for deadline := time.Now().Add(patience); ; {
		pipe, err := usbdev.OpenControl(b)
		if err == nil {
			return pipe, nil
		}
		if early := errors.Is(err, fs.ErrPermission) || errors.Is(err, fs.ErrNotExist); !early || time.Now().After(deadline) {
			return nil, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, err
		}
	}
}

const enterDFUAdvice = "hold SW2 while plugging the board in (on a V3, hold BT2 while pressing and releasing BT3)"

// candidates returns the boards in DFU mode that -S, -p and -n allow, and all that
// are on USB. With -w it waits until there is one of the first kind.
func (j *flashJob) candidates(ctx context.Context) (chosen, all []usbdev.Board, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	changes := usbdev.Changes(ctx)
	for announced := false; ; announced = true {
		boards, err := usbdev.List()
		unwanted := func(b usbdev.Board) bool {
			return b.Mode != usbdev.DFU || j.serial != "" && b.Serial != j.serial || j.path != "" && b.Path != j.path || !j.devnum.allows(int(b.Address))
		}
		if chosen = slices.DeleteFunc(slices.Clone(boards), unwanted); err != nil || len(chosen) > 0 || !j.wait {
			return chosen, boards, err
		}
		if !announced {
			fmt.Fprintf(j.out, "Waiting for a board in DFU mode: %s.\n", enterDFUAdvice)
		}
		if _, ok := <-changes; !ok {
			return nil, nil, fmt.Errorf("stopped waiting for a board: %w", context.Cause(ctx))
		}
	}
}

func (j *flashJob) findBoard(ctx context.Context) (usbdev.Board, error) {
	chosen, all, err := j.candidates(ctx)
	switch {
	case err != nil:
	case len(chosen) == 1:
		return chosen[0], nil
	case len(chosen) > 1:
		err = fmt.Errorf("several boards are in DFU mode (%s); choose one with -S or -p", nameFlashBoards(chosen))
	case len(all) == 0:
		err = fmt.Errorf("no board in DFU mode; %s", enterDFUAdvice)
	case slices.ContainsFunc(all, func(b usbdev.Board) bool { return b.Mode == usbdev.DFU }):
		err = fmt.Errorf("no board in DFU mode matches -S, -p or -n (found %s); see emotionfs list", nameFlashBoards(all))
	default:
		err = fmt.Errorf("no board in DFU mode (%s is running its application); unplug it, then %s", nameFlashBoards(all), enterDFUAdvice)
	}
	return usbdev.Board{}, err
}

func nameFlashBoards(boards []usbdev.Board) string {
	var names []string
	for _, b := range boards {
		names = append(names, b.String())
	}
	return strings.Join(names, ", ")
}

// withDevice opens the board's bootloader for the length of one call.
func (j *flashJob) withDevice(ctx context.Context, b usbdev.Board, use func(*dfu.Device) error) error {
	pipe, err := j.open(ctx, b)
	if err != nil {
		return err
	}
	defer pipe.Close()
	device, err := dfu.Open(pipe)
	if err != nil {
		return err
	}
	if !j.configuration.allows(int(device.Configuration)) || !j.iface.allows(int(device.Interface)) {
		return fmt.Errorf("the board's DFU interface is number %d of configuration %d; leave out -i and -c", device.Interface, device.Configuration)
	}
	if j.transferSize.given {
		if j.transferSize.value > device.TransferSize {
			j.warn(fmt.Sprintf("-t %v would overrun the bootloader's buffer; using its %d", j.transferSize, device.TransferSize))
		}
		device.LimitTransfers(j.transferSize.value)
	}
	return use(device)
}

// allows reports whether -a, if given, names the memory.
func (j *flashJob) allows(m dfu.Memory) bool {
	return j.alt == "" || j.alt == m.Name || j.alt == strconv.Itoa(int(m.Alt))
}

// memory returns the one that -a names, or else the first.
func (j *flashJob) memory(device *dfu.Device) (dfu.Memory, error) {
	i := slices.IndexFunc(device.Memories, j.allows)
	if i < 0 {
		return dfu.Memory{}, exitError{fmt.Errorf("the board has no alternate setting %q; -l lists them", j.alt), flashExitIO}
	}
	return device.Memories[i], nil
}

// listBoards prints dfu-util's lines, and like it succeeds whatever it finds.
func (j *flashJob) listBoards(ctx context.Context) error {
	boards, _, err := j.candidates(ctx)
	if err == nil && len(boards) == 0 {
		fmt.Fprintf(j.errOut, "No board in DFU mode: %s.\n", enterDFUAdvice)
	}
	for _, b := range boards {
		if err := j.withDevice(ctx, b, func(d *dfu.Device) error {
			for _, m := range slices.Backward(d.Memories) {
				if j.allows(m) {
					fmt.Fprintf(j.out, "Found DFU: [0483:df11] ver=%04x, devnum=%d, cfg=%d, intf=%d, path=%q, alt=%d, name=%q, serial=%q\n",
						d.Release, b.Address, d.Configuration, d.Interface, b.Path, m.Alt, m.Name, b.Serial)
				}
			}
			return nil
		}); err != nil {
			j.warn(fmt.Sprintf("board %v: %v", b, err))
		}
	}
	return err
}
