package readers

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// example is one of the Python programs of docs/tools.md, at work on a mount.
type example struct {
	*exec.Cmd
	t      *testing.T
	output *bufio.Scanner
}

func startExample(t *testing.T, number int, m *testbed.Mount) example {
	testbed.Need(t, "python3")
	page, err := os.ReadFile("../../docs/tools.md")
	if err != nil {
		t.Fatal(err)
	}
	program := regexp.MustCompile("(?s)```python\n(.*?)```").FindAllSubmatch(page, -1)[number][1]
	cmd := exec.CommandContext(t.Context(), "python3", "-IS", "-c", string(program), m.Dir)
	cmd.Stderr = t.Output()
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { cmd.Wait() })
	return example{cmd, t, bufio.NewScanner(output)}
}

func (e example) line() string {
	e.t.Helper()
	if !e.output.Scan() {
		e.t.Fatalf("python ended early: %v", e.Wait())
	}
	return e.output.Text()
}

// A false wake-up would end the program with EAGAIN.
func TestAsyncioFollowsTwoFilesWithoutAFalseWakeUp(t *testing.T) {
	t.Parallel()
	m, board := testbed.Serve(t, sim.Options{Adapter: "105V1"})
	m.Write("accel/sampling_frequency", "400")
	python := startExample(t, 0, m)
	lines := map[string][]string{} // by file
	await := func(file string, more int) {
		for want := len(lines[file]) + more; len(lines[file]) < want; {
			name, line, _ := strings.Cut(python.line(), " ")
			lines[name] = append(lines[name], line)
		}
	}
	for _, pressed := range []bool{true, false} {
		await("accel/buffer.csv", 200)
		board.SetButtons(pressed, false)
		await("board/events", 1)
	}
	if events := lines["board/events"]; !slices.EqualFunc(events, []string{" SW1 1", " SW1 0"}, strings.HasSuffix) {
		t.Errorf("the events are %q", events)
	}

	unmount := exec.Command(testbed.Program, "unmount", m.Dir)
	if err := unmount.Start(); err != nil {
		t.Fatal(err)
	}
	for python.output.Scan() {
	}
	if err := errors.Join(python.Wait(), unmount.Wait()); err != nil {
		t.Error(err)
	}
}

func TestSelectWakesAtEachChangeOfState(t *testing.T) {
	t.Parallel()
	board := testbed.Plug(t, sim.Options{Adapter: "105V1"})
	m := testbed.Start(t, "--port", board.Link)
	python := startExample(t, 1, m)
	expect := func(want string) {
		t.Helper()
		if got := python.line(); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	expect("no-adapter")
	m.Write("board/adapter", "105V1")
	expect("connected")
	board.Unplug()
	expect("waiting")
	board.Replug()
	expect("connected")
}
