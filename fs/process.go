package fs

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// process names a process for good, though its number be used again.
type process struct {
	pid     int
	started uint64 // in clock ticks since boot
}

// identify fails for a process that has ended, even if no one has waited for it.
func identify(pid int) (process, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return process{}, err
	}
	// The fields that follow the name, which may hold anything.
	const state, threads, startTime = 0, 17, 19
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	if len(fields) <= startTime || fields[state] == "Z" && fields[threads] == "1" {
		return process{}, fmt.Errorf("process %d has ended", pid)
	}
	started, err := strconv.ParseUint(fields[startTime], 10, 64)
	return process{pid, started}, err
}

func (p process) alive() bool {
	now, err := identify(p.pid)
	return err == nil && now == p
}

// terminate asks the process to end. A stopped one has to go on to hear that.
func (p process) terminate() error {
	err := cmp.Or(unix.Kill(p.pid, unix.SIGTERM), unix.Kill(p.pid, unix.SIGCONT))
	if err == unix.ESRCH {
		return nil
	}
	return err
}

// callerStatus is /proc's status of the thread that made a request. It is
// empty if that cannot be seen.
func callerStatus(ctx context.Context) map[string]string {
	caller, ok := fuse.FromContext(ctx)
	if !ok {
		return nil
	}
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", caller.Pid))
	status := map[string]string{}
	for line := range strings.Lines(string(text)) {
		name, value, _ := strings.Cut(line, ":")
		status[name] = strings.TrimSpace(value)
	}
	return status
}

// routineSignals do not mean that a caller wants to give up.
const routineSignals = 1<<(unix.SIGURG-1) | 1<<(unix.SIGCHLD-1) | 1<<(unix.SIGWINCH-1) | 1<<(unix.SIGPROF-1)

func wantsToStop(ctx context.Context) bool {
	status := callerStatus(ctx)
	mask := func(name string) uint64 {
		bits, _ := strconv.ParseUint(status[name], 16, 64)
		return bits
	}
	return len(status) == 0 || (mask("SigPnd")|mask("ShdPnd"))&^mask("SigBlk")&^routineSignals != 0
}

// patiently runs work that cannot be repeated, and lets only a signal that is
// meant to stop the caller interrupt it.
func patiently(ctx context.Context, work func(context.Context) error) error {
	inner, cancel := context.WithCancel(context.Background())
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- work(inner) }()
	interrupted, again := ctx.Done(), (<-chan time.Time)(nil)
	for {
		select {
		case err := <-done:
			return err
		case <-interrupted:
		case <-again:
		}
		// The kernel reports only the first signal, so later ones are looked for.
		interrupted, again = nil, time.After(20*time.Millisecond)
		if wantsToStop(ctx) {
			cancel()
		}
	}
}
