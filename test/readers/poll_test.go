package readers

import (
	"bufio"
	"errors"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestAsyncioFollowsTwoFilesWithoutAFalseWakeUp(t *testing.T) {
	t.Parallel()
	testbed.Need(t, "python3")
	m, board := testbed.Serve(t, sim.Options{Adapter: "105V1"})
	m.Write("accel/sampling_frequency", "400")
	cmd := exec.CommandContext(t.Context(), "python3", "-IS", "testdata/follow.py", m.Path("board/events"), m.Path("accel/buffer.csv"))
	cmd.Stderr = t.Output()
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}

	lines := map[string][]string{} // by file
	scanner := bufio.NewScanner(output)
	await := func(file string, more int) {
		for want := len(lines[file]) + more; len(lines[file]) < want; {
			if !scanner.Scan() {
				t.Fatalf("python ended early: %v", cmd.Wait())
			}
			name, line, _ := strings.Cut(scanner.Text(), " ")
			lines[name] = append(lines[name], line)
		}
	}
	for _, pressed := range []bool{true, false} {
		await("buffer.csv", 200)
		board.SetButtons(pressed, false)
		await("events", 1)
	}
	unmount := exec.Command(testbed.Program, "unmount", m.Dir)
	if err := unmount.Start(); err != nil {
		t.Fatal(err)
	}
	await("false", 1)
	if err := errors.Join(cmd.Wait(), unmount.Wait()); err != nil {
		t.Error(err)
	}
	if lines["false"][0] != "0" {
		t.Errorf("%s wake-ups found nothing to read", lines["false"][0])
	}
	if !slices.EqualFunc(lines["events"], []string{" SW1 1", " SW1 0"}, strings.HasSuffix) {
		t.Errorf("the events are %q", lines["events"])
	}
}

func TestTheBoardsStateWakesItsPoller(t *testing.T) {
	t.Parallel()
	m, board := testbed.Serve(t, sim.Options{Adapter: "105V1"})
	fd, err := unix.Open(m.Path("board/state"), unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(fd)
	changes := func(within time.Duration) bool {
		for {
			if n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLPRI}}, int(within.Milliseconds())); err != unix.EINTR {
				return n == 1
			}
		}
	}
	for _, step := range []struct {
		action func()
		want   string
	}{{board.Unplug, "waiting\n"}, {board.Replug, "connected\n"}} {
		if changes(0) {
			t.Errorf("a change is reported before the one to %q", step.want)
		}
		step.action()
		if !changes(testbed.Patience) {
			t.Fatalf("no change to %q is reported", step.want)
		}
		text := make([]byte, 99)
		if n, err := unix.Pread(fd, text, 0); err != nil || string(text[:n]) != step.want {
			t.Fatalf("got %q, %v; want %q", text[:max(n, 0)], err, step.want)
		}
	}
}
