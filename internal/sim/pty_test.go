package sim

import (
	"runtime"
	"sync"
	"testing"

	"golang.org/x/sys/unix"
)

// deep calls f with a stack of some depth, so that it grows or shrinks meanwhile.
func deep(levels int, f func()) byte {
	var ballast [64]byte
	if levels == 0 {
		f()
		return 0
	}
	return ballast[deep(levels-1, f)]
}

// A terminal's number that is lost to a moving stack reads as 0, which would
// open somebody else's terminal.
func TestEachMasterGetsItsOwnTerminal(t *testing.T) {
	open := func() {
		master, terminal, err := OpenPTY()
		if err != nil {
			t.Error(err)
			return
		}
		defer master.Close()
		defer terminal.Close()
		var status unix.Stat_t
		number, err := unix.IoctlGetUint32(int(master.Fd()), unix.TIOCGPTN)
		if err != nil || unix.Stat(terminal.Name(), &status) != nil || unix.Minor(uint64(status.Rdev)) != number {
			t.Errorf("the master of terminal %d came with %s (%v)", number, terminal.Name(), err)
		}
	}
	for round := range 100 {
		var opens sync.WaitGroup
		opens.Go(runtime.GC)
		for i := range 20 {
			opens.Go(func() { deep(round+5*i, open) })
		}
		opens.Wait()
	}
}
