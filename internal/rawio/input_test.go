package rawio

import (
	"errors"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// pipe returns an Input, and the end that feeds it.
func pipe(t *testing.T) (*Input, *os.File) {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_NONBLOCK|unix.O_CLOEXEC); err != nil {
		t.Fatal(err)
	}
	in, err := NewInput(ends[0])
	if err != nil {
		t.Fatal(err)
	}
	out := os.NewFile(uintptr(ends[1]), "pipe")
	t.Cleanup(func() { in.Close(); out.Close(); unix.Close(ends[0]) })
	return in, out
}

func TestNoWakeUpIsLost(t *testing.T) {
	in, out := pipe(t)
	in.SetDeadline(time.Now().Add(time.Minute))
	for i := range 20_000 {
		go out.Write([]byte{byte(i)})
		var got [2]byte
		if n, err := in.Read(got[:]); n != 1 || err != nil || got[0] != byte(i) {
			t.Fatalf("read %d gave %v, %v", i, got[:n], err)
		}
	}
}

func TestADeadlineIsOnlyForSilence(t *testing.T) {
	in, out := pipe(t)
	in.SetDeadline(time.Now().Add(time.Millisecond))
	if _, err := in.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("silence gave %v", err)
	}
	out.WriteString("a")
	if n, err := in.Read(make([]byte, 1)); n != 1 || err != nil {
		t.Errorf("input after the deadline gave %d, %v", n, err)
	}
}

func TestClosingEitherEndEndsAWait(t *testing.T) {
	in, out := pipe(t)
	time.AfterFunc(10*time.Millisecond, func() { out.Close() })
	if n, err := in.Read(make([]byte, 1)); n != 0 || err != nil {
		t.Errorf("a hang-up gave %d, %v", n, err)
	}
	in, _ = pipe(t)
	time.AfterFunc(10*time.Millisecond, func() { in.Close() })
	if _, err := in.Read(make([]byte, 1)); err == nil {
		t.Error("Close gave no error")
	}
}
