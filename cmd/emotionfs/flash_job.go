package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"

	"emotionfs/dfu"
	"emotionfs/internal/abandon"
)

// flashJob is one run of the flash command.
type flashJob struct {
	flashFlags
	firmwarePath string // empty if there is nothing to write or compare
	place        dfuseAddress
	leave        bool

	open        pipeOpener
	in          io.Reader
	out, errOut io.Writer
}

func (j *flashJob) run(ctx context.Context) error {
	if j.list {
		return j.listBoards(ctx)
	}
	// A bad file is reported before any waiting for a board.
	var firmware *dfu.Firmware
	if j.firmwarePath != "" {
		var err error
		firmware, err = abandon.Get(ctx, func() (*dfu.Firmware, error) { return loadFirmwareFile(j.firmwarePath, j.in, j.place) })
		if err != nil {
			return err
		}
		describeFirmware(j.out, j.firmwarePath, firmware, j.dryRun || j.verbose > 0)
	}
	board, err := j.findBoard(ctx)
	if err != nil {
		return err
	}
	return j.withDevice(ctx, board, func(device *dfu.Device) error {
		memory, err := j.memory(device)
		if err != nil {
			return err
		}
		fmt.Fprintf(j.out, "Board %v: %q\n", board, memory.Name)
		meter := newFlashMeter(j.out)
		defer meter.close()
		switch {
		case firmware != nil:
			err = j.flash(ctx, device, memory, firmware, meter.update)
		case j.upload != "":
			err = j.save(ctx, device, memory, meter.update)
		}
		if err != nil || !j.leave {
			return err
		}
		if err := device.Start(ctx); err != nil {
			return err
		}
		fmt.Fprintln(j.out, "Left DFU mode.")
		return nil
	})
}

// loadFirmwareFile takes "-" for stdin, if there is one.
func loadFirmwareFile(path string, stdin io.Reader, place dfuseAddress) (firmware *dfu.Firmware, err error) {
	source := stdin
	if path != "-" || stdin == nil {
		file, err := os.Open(path)
		if err != nil {
			return nil, exitError{fmt.Errorf("cannot read the firmware: %w", err), flashExitNoInput}
		}
		defer file.Close()
		source = file
	}
	if place.hasAddress {
		firmware, err = dfu.LoadRaw(source, place.address)
	} else {
		firmware, err = dfu.Load(source)
	}
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return nil, exitError{err, flashExitNoInput}
	}
	if errors.Is(err, dfu.ErrNoAddress) {
		return nil, fmt.Errorf("%s: %w, as in: emotionfs flash -s 0x08003000 FILE for a V2, or -s 0x08000000 FILE for a V3", path, err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return firmware, nil
}

func (j *flashJob) flash(ctx context.Context, device *dfu.Device, memory dfu.Memory, firmware *dfu.Firmware, progress dfu.Progress) error {
	if err := j.aim(firmware, memory.Alt); err != nil {
		return err
	}
	if j.verifyOnly {
		err := device.Verify(ctx, firmware, progress)
		if errors.Is(err, dfu.ErrMismatch) {
			return fmt.Errorf("%w; flash the file to make them agree", err)
		}
		if err == nil {
			fmt.Fprintln(j.out, "The board holds this file.")
		}
		return err
	}
	plan, err := device.Plan(ctx, firmware, progress)
	if err != nil {
		return err
	}
	for _, warning := range plan.Warnings {
		j.warn(warning)
	}
	if j.dryRun {
		describePlan(j.out, plan, "would be rewritten")
		fmt.Fprintf(j.out, "Dry run: %d of %d pages would be rewritten.\n", plan.Rewrites(), len(plan.Pages))
		return nil
	}
	if j.verbose > 0 {
		describePlan(j.out, plan, "to be rewritten")
	}
	if err := plan.Apply(ctx, progress); err != nil {
		return err
	}
	// The first three words are dfu-util's, which scripts look for.
	fmt.Fprintf(j.out, "File downloaded successfully and verified: %d of %d pages rewritten.\n", plan.Rewrites(), len(plan.Pages))
	if !j.leave {
		fmt.Fprintln(j.out, "The board stays in DFU mode; replug it, or run emotionfs flash -R, to start it.")
	}
	return nil
}

// aim applies -a: it picks among the targets of a DfuSe file, and says where
// any other file goes.
func (j *flashJob) aim(firmware *dfu.Firmware, alt uint8) error {
	if firmware.Format != dfu.DfuSe {
		for i := range firmware.Segments {
			firmware.Segments[i].Alt = alt
		}
		return nil
	}
	if j.alt == "" {
		return nil
	}
	all := len(firmware.Segments)
	firmware.Segments = slices.DeleteFunc(firmware.Segments, func(s dfu.Segment) bool { return s.Alt != alt })
	if len(firmware.Segments) == 0 {
		return exitError{fmt.Errorf("the file has nothing for alternate setting %d; leave out -a", alt), flashExitUsage}
	}
	if len(firmware.Segments) < all {
		j.warn(fmt.Sprintf("skipping the file's data for alternate settings other than %d; leave out -a to write it all", alt))
	}
	return nil
}

// save is -U. Without an address it takes the whole application area. With one
// and no length it stops where that region ends, as dfu-util does, except that
// the start of the application stands for all of it: a V3's has three regions.
func (j *flashJob) save(ctx context.Context, device *dfu.Device, memory dfu.Memory, progress dfu.Progress) error {
	application, hasApplication := memory.Application()
	address := j.place.address
	if !j.place.hasAddress {
		address = application.Address
	}
	size := uint64(1) // of no region: Upload will say what is wrong
	if hasApplication && address == application.Address {
		size = memory.ApplicationSize()
	} else if region, ok := memory.RegionAt(address); ok {
		size = region.End() - uint64(address)
	}
	length := cmp.Or(j.place.length, int(min(size, math.MaxInt32)))

	file, err := os.OpenFile(j.upload, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return exitError{fmt.Errorf("-U needs a new file: %w", err), flashExitCannotWrite}
	}
	err = device.Upload(ctx, file, memory.Alt, address, length, progress)
	if err := cmp.Or(err, file.Close()); err != nil {
		os.Remove(j.upload) // half a backup would pass for a whole one
		return err
	}
	fmt.Fprintf(j.out, "Upload done. %s holds %d bytes from 0x%08X.\n", j.upload, length, address)
	return nil
}

func (j *flashJob) warn(sentence string) { fmt.Fprintln(j.errOut, "emotionfs: warning:", sentence) }
