package watch

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/gdamore/tcell/v2"
	"golang.org/x/sys/unix"
)

// leaveTerminal puts the terminal back as it was found, for as long as away
// takes and then until the job is in the foreground or ctx ends. To take it from
// the background would stop the job again, just when "kill %1" has continued it
// so that it can end.
func leaveTerminal(ctx context.Context, screen tcell.Screen, away func()) error {
	if err := screen.Suspend(); err != nil {
		return fmt.Errorf("cannot give the terminal back: %w", err)
	}
	for away(); inBackground(); {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(framePeriod): // fg sends no signal to a job that is running
		}
	}
	if err := screen.Resume(); err != nil {
		return fmt.Errorf("cannot take the terminal again: %w", err)
	}
	screen.Sync()
	return nil
}

func inBackground() bool {
	foreground, err := unix.IoctlGetUint32(unix.Stdout, unix.TIOCGPGRP)
	return err == nil && int(foreground) != unix.Getpgrp()
}

// stopJob does what Ctrl-Z does on a terminal that is not raw, and returns when
// the job is continued; at once if no shell is there to continue it.
//
// Any thread may take the job's signal, so this one could run on for a moment.
// Hence it holds a signal of its own, which stops it on release unless SIGCONT
// has discarded that by then.
func stopJob() {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var stop, before unix.Sigset_t
	stop.Val[0] = 1 << (unix.SIGTSTP - 1)
	unix.PthreadSigmask(unix.SIG_BLOCK, &stop, &before)
	unix.Tgkill(unix.Getpid(), unix.Gettid(), unix.SIGTSTP)
	unix.Kill(0, unix.SIGTSTP)
	unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil)
}
