package watch

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"emotionfs/internal/client"
)

const (
	retryPeriod = 300 * time.Millisecond
	statsPeriod = 500 * time.Millisecond
	readSize    = 64 << 10
)

// snapshot is what a follower knows at one moment. It never changes afterwards.
type snapshot struct {
	history
	arrived time.Time // when the newest sample did

	sensors      []string
	sensor, part string
	dropped      string // empty if unknown
	trouble      string // why no samples come
	unmounted    error
}

// follower reads one sensor's stream, through replugs and adapter switches.
type follower struct {
	tree client.Tree
	stop context.CancelFunc // does not wait

	mu     sync.Mutex
	latest snapshot
}

// follow takes the first sensor while there is none of that name.
func follow(tree client.Tree, sensor string) *follower {
	ctx, stop := context.WithCancel(context.Background())
	f := &follower{tree: tree, stop: stop}
	go repeat(ctx, retryPeriod, func() { f.attempt(ctx, sensor) })
	go repeat(ctx, statsPeriod, func() {
		var dropped string
		if stats, err := tree.Stats(); err == nil {
			dropped = fmt.Sprint(stats["dropped"])
		}
		f.update(func(s *snapshot) { s.dropped = dropped })
	})
	return f
}

func repeat(ctx context.Context, pause time.Duration, do func()) {
	for ctx.Err() == nil {
		do()
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

func (f *follower) snapshot() snapshot {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.latest
}

func (f *follower) update(change func(*snapshot)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change(&f.latest)
}

// attempt streams for as long as it can, and records why it no longer can.
func (f *follower) attempt(ctx context.Context, sensor string) {
	sensors := f.tree.FoldersWith(client.StreamFile)
	if len(sensors) == 0 {
		f.noteNoSensor()
		return
	}
	if !slices.Contains(sensors, sensor) {
		sensor = sensors[0]
	}
	part, _ := f.tree.Read(sensor, "name") // a label that cannot be read is left blank
	f.update(func(s *snapshot) {
		if s.sensor != sensor || s.part != part {
			s.history = history{}
		}
		s.sensors, s.sensor, s.part = sensors, sensor, part
	})
	err := f.stream(ctx, sensor)
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		err = pathErr.Err
	}
	f.update(func(s *snapshot) { s.trouble = fmt.Sprintf("%v; retrying", err) })
}

func (f *follower) noteNoSensor() {
	board, _ := f.tree.Read("board/state")
	state := snapshot{trouble: "no sensor yet; board/state is " + board}
	if !f.tree.Mounted() {
		state.unmounted = fmt.Errorf("%s is no longer mounted; run emotionfs mount again", f.tree)
	}
	f.update(func(s *snapshot) { *s = state })
}

var errEnded = errors.New("the stream ended")

func (f *follower) stream(ctx context.Context, sensor string) error {
	file, err := os.Open(f.tree.Path(sensor, client.StreamFile))
	if err != nil {
		return err
	}
	defer file.Close()
	lines := bufio.NewReaderSize(file, readSize)
	header, err := readLine(lines)
	if err != nil {
		return err
	}
	h := newHistory(string(header), f.tree.HasScale(sensor))
	for start := time.Now(); ctx.Err() == nil; {
		line, err := readLine(lines)
		if err != nil {
			return err
		}
		if err := h.add(string(line), start); err != nil {
			return err
		}
		if ahead, _ := lines.Peek(lines.Buffered()); !bytes.Contains(ahead, []byte("\n")) { // the next read may block
			f.update(func(s *snapshot) { s.history, s.arrived, s.trouble = h.frozen(), time.Now(), "" })
		}
	}
	return ctx.Err()
}

func readLine(r *bufio.Reader) ([]byte, error) {
	line, err := r.ReadSlice('\n')
	if err == io.EOF {
		err = errEnded
	}
	return bytes.TrimSpace(line), err
}
