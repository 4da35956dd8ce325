package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"emotionfs/dfu"
)

// Exit statuses of flash. They are dfu-util's, which are those of sysexits.h.
const (
	flashExitUsage       = 64
	flashExitMalformed   = 65
	flashExitNoInput     = 66
	flashExitCannotWrite = 73
	flashExitIO          = 74
	flashExitProtocol    = 76
	flashExitInterrupted = 130 // what a shell reports for Ctrl-C
)

const flashHelp = `Write a DfuSe (.dfu), Intel HEX or raw firmware file, read it back and start it.

The board must be in DFU mode, and no command can put it there. On a V2, hold
SW2 while plugging it in, and let go once D1, D4, D5 and D6 are lit. On a V3
(experimental), hold BT2 while pressing and releasing BT3. How a D is flashed
is unknown, so it is never written to.

The whole file is checked before anything is erased: text is refused, and so is
another board's firmware. Pages that already match are skipped. If flashing
is interrupted, run it again.

To take a V2 from firmware below V3.0.0 to V3.0.0 or later, first flash ST's
DFU_Patcher_V1.0.2.dfu. Green D4 means that it worked; red D5, flash it again.
Then press SW3, enter DFU mode again and flash the new firmware. The version
cannot be seen in DFU mode; read board/firmware_version in a mount.

dfu-util's flags and exit statuses work. As there, -D leaves the board in DFU
mode unless -R or :leave is given.`

func flashCommand() *cobra.Command { return flashCommandOver(openBoardPipe) }

// flashCommandOver lets tests put a simulated bootloader in place of usbfs.
func flashCommandOver(open pipeOpener) *cobra.Command {
	var flags flashFlags
	cmd := &cobra.Command{
		Use:   "flash [flags] FILE",
		Short: "Write, verify and start firmware",
		Long:  flashHelp,
		Example: `  emotionfs flash firmware.dfu
  emotionfs flash -a 0 -D firmware.dfu -d 0483:df11
  emotionfs flash -s 0x08003000 v2-firmware.bin
  emotionfs flash -s 0x08000000 v3-firmware.bin
  emotionfs flash -U backup.bin`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if flags.version {
				fmt.Fprintln(cmd.OutOrStdout(), versionLine())
				return nil
			}
			job, err := flags.job(args)
			if err != nil {
				return flashUsageError(cmd, err)
			}
			job.open, job.in, job.out, job.errOut = open, cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
			if err := job.run(cmd.Context()); err != nil {
				return exitError{err, flashExitStatus(cmd.Context(), err)}
			}
			return nil
		},
	}
	cmd.SetFlagErrorFunc(flashUsageError)
	flags.define(cmd)
	return cmd
}

func flashUsageError(cmd *cobra.Command, err error) error {
	return exitError{fmt.Errorf("%w; see %s --help", err, cmd.CommandPath()), flashExitUsage}
}

func flashExitStatus(ctx context.Context, err error) int {
	exit, decided := errors.AsType[exitError](err)
	switch {
	case ctx.Err() != nil:
		return flashExitInterrupted
	case decided:
		return exit.status
	case errors.Is(err, dfu.ErrUnsuitable), errors.Is(err, dfu.ErrNoAddress):
		return flashExitUsage
	case errors.Is(err, dfu.ErrMalformed):
		return flashExitMalformed
	case errors.Is(err, dfu.ErrTruncated):
		return flashExitNoInput
	case errors.Is(err, dfu.ErrProtocol):
		return flashExitProtocol
	}
	return flashExitIO
}
