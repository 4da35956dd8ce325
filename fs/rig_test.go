package fs

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"emotionfs/internal/iio"
	"emotionfs/internal/testbed"
)

// rig is a mounted device that is built by hand, and whose data the test pushes.
// Only clients touch its files, since a process must not use its own mount.
type rig struct {
	*testing.T
	*Server
	tree    iio.Tree
	buffer  *iio.Buffer
	feed    *iio.Feed
	streams atomic.Int32 // started and not stopped
}

func (r *rig) Start(context.Context) error { r.streams.Add(1); return nil }
func (r *rig) Stop()                       { r.streams.Add(-1) }

// newRig shows the folder imu, with records of one byte.
func newRig(t *testing.T, attrs ...iio.Attr) *rig {
	t.Parallel()
	return mountRig(t, attrs...)
}

func mountRig(t *testing.T, attrs ...iio.Attr) *rig {
	testbed.Need(t, "python3")
	r := &rig{T: t}
	channels := []iio.Channel{{Type: "count", Scan: iio.ScanType{Bits: 8, Storage: 8}}}
	r.buffer = iio.NewBuffer(iio.BufferConfig{Source: r, Channels: channels, Dropped: new(atomic.Uint64)})
	r.feed = &iio.Feed{Name: "events/stream", Source: r, Dropped: new(atomic.Uint64)}
	device := &iio.Device{Folder: "imu", Attrs: attrs, Channels: channels, Buffer: r.buffer, Feeds: []*iio.Feed{r.feed}}
	r.tree.Publish(device)
	for _, file := range device.Files() {
		if file.Name == "scan_elements/in_timestamp_en" {
			r.check(file.Write(t.Context(), "0"))
		}
	}
	dir, err := Prepare(t.TempDir())
	r.check(err)
	r.Server, err = Mount(dir, &r.tree, Options{Log: slog.New(slog.DiscardHandler)})
	r.check(err)
	t.Cleanup(func() { r.check(r.Unmount()) })
	return r
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// push queues a sample for each letter.
func (r *rig) push(letters string) {
	for _, letter := range letters {
		r.buffer.Push([]iio.Sample{{Raw: [iio.MaxValues]int32{letter}}})
	}
}

// client is testdata/client.py, which evaluates a line at a time.
type client struct {
	*testing.T
	process *os.Process
	in      io.Writer
	replies *bufio.Reader
	asked   string
}

func (r *rig) client() *client {
	r.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), testbed.Patience)
	cmd := exec.CommandContext(ctx, "python3", "-ISu", "testdata/client.py", r.dir+"/imu")
	cmd.Stderr = r.Output()
	in, err := cmd.StdinPipe()
	r.check(err)
	out, err := cmd.StdoutPipe()
	r.check(err)
	r.check(cmd.Start())
	r.Cleanup(func() { cancel(); cmd.Wait() })
	c := &client{T: r.T, in: in, replies: bufio.NewReader(out)}
	// python3 may be a script that starts another process.
	var pid int
	c.send("os.getpid()")
	fmt.Sscan(c.reply(), &pid)
	c.process, err = os.FindProcess(pid)
	r.check(err)
	return c
}

// send returns once the client has begun on the line.
func (c *client) send(line string) {
	c.Helper()
	c.asked = line
	fmt.Fprintln(c.in, line)
	c.reply()
}

func (c *client) reply() string {
	c.Helper()
	line, err := c.replies.ReadString('\n')
	if err != nil {
		c.Fatalf("%s: no reply: %v", c.asked, err)
	}
	return strings.TrimSuffix(line, "\n")
}

func (c *client) want(want string) {
	c.Helper()
	if got := c.reply(); got != want {
		c.Fatalf("%s gave %s, want %s", c.asked, got, want)
	}
}

func (c *client) ask(line, want string) {
	c.Helper()
	c.send(line)
	c.want(want)
}

// do is for a statement, or a call without a result.
func (c *client) do(line string) {
	c.Helper()
	c.ask(line, "None")
}

// block returns once the client has been asleep in the line for a while, which
// tells a wait from a round trip.
func (c *client) block(line string) {
	c.Helper()
	c.send(line)
	testbed.Eventually(c, "the client sleeps", func() bool {
		before := c.schedule()
		time.Sleep(20 * time.Millisecond)
		return c.schedule() == before
	})
}

// schedule changes whenever the client has run.
func (c *client) schedule() string {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/schedstat", c.process.Pid))
	if err != nil {
		c.Fatal(err)
	}
	return string(text)
}
