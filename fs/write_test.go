package fs

import (
	"bytes"
	"context"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/internal/testbed"
)

func TestOnlyASignalToStopEndsALongWrite(t *testing.T) {
	begun, finish := make(chan context.Context, 1), make(chan struct{})
	r := newRig(t, iio.Attr{Name: "run", Write: func(ctx context.Context, _ string) error {
		begun <- ctx
		select {
		case <-finish:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}})
	c := r.client()
	start := func() context.Context {
		c.send(`write("run", b"1")`)
		return <-begun
	}

	ctx := start()
	r.check(c.process.Signal(syscall.SIGURG))
	r.client().ask(`sorted(os.listdir("events"))`, "['stream']") // the tree works meanwhile
	if ctx.Err() != nil {
		t.Fatal("a routine signal ended the write")
	}
	finish <- struct{}{}
	c.want("None")

	// The kernel tells of the first signal only.
	start()
	r.check(c.process.Signal(syscall.SIGURG))
	r.check(c.process.Signal(os.Interrupt))
	c.want("EINTR")

	ctx = start()
	r.check(c.process.Kill())
	testbed.Eventually(t, "the write has ended", func() bool { return ctx.Err() != nil })
}

func TestAFailureIsAnErrnoAndASentence(t *testing.T) {
	r := newRig(t, iio.Constant("name", "x"), iio.Attr{Name: "rate", Write: func(context.Context, string) error {
		return fault.Busy.Errorf("the chip\nhas readers")
	}})
	c := r.client()
	for _, want := range []struct{ call, errno, sentence string }{
		{`write("rate", b"1")`, "EBUSY", "imu/rate: the chip has readers"},
		{`write("rat", b"1")`, "ENOENT", "imu/rat: there is no such file"},
		{`write("name", b"1")`, "EACCES", "imu/name: this file can only be read"},
		{`open("rate")`, "EACCES", "imu/rate: this file can only be written"},
		{`os.pread(os.open("buffer", O_RDONLY), 1, 9)`, "ESPIPE", "imu/buffer: a stream has no end"},
		// Neither of these is news.
		{`os.read(os.open("buffer", O_NONBLOCK), 1)`, "EAGAIN", "imu/buffer: a stream has no end"},
		{`os.stat(".git")`, "ENOENT", "imu/buffer: a stream has no end"},
	} {
		c.ask(want.call, want.errno)
		if got := r.tree.LastFailure(); !strings.HasPrefix(got, want.sentence) {
			t.Errorf("after %s the last failure is %q", want.call, got)
		}
	}
}

// uploads keeps the lengths of the files that were committed.
type uploads struct {
	mu      sync.Mutex
	lengths []int
}

type file struct {
	bytes.Buffer
	to *uploads
}

func (u *uploads) start() iio.Upload { return &file{to: u} }

func (f *file) Commit(context.Context) error {
	f.to.mu.Lock()
	defer f.to.mu.Unlock()
	f.to.lengths = append(f.to.lengths, f.Len())
	if f.Len() == 0 {
		return fault.Invalid.Errorf("it is empty")
	}
	return nil
}

func (u *uploads) take() (lengths []int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	lengths, u.lengths = u.lengths, nil
	return lengths
}

func TestEachCopyIsCommittedOnceAndWhole(t *testing.T) {
	var committed uploads
	r := newRig(t, iio.Attr{Name: "config", Upload: committed.start})
	testbed.Need(t, "busybox")
	// A writer on another mount is none of this one's.
	mountRig(t, iio.Attr{Name: "config", Upload: new(uploads).start}).client().do(`fd = os.open("config", O_WRONLY)`)
	folder := t.TempDir()
	r.check(os.WriteFile(folder+"/big", make([]byte, longSize), 0o644))
	r.check(os.WriteFile(folder+"/empty", nil, 0o644))
	for _, want := range []struct {
		script  string
		lengths []int
		fails   bool
	}{
		{script: `cp big "$1"`, lengths: []int{longSize}},
		{script: `cat big > "$1"`, lengths: []int{longSize}},
		{script: `busybox cp big "$1"`, lengths: []int{longSize}},
		{script: `head -c 5 big | tee "$1"`, lengths: []int{5}},
		{script: `echo one >> "$1"`, lengths: []int{4}},
		{script: `touch "$1"`},
		{script: `cp empty "$1"`, lengths: []int{0}, fails: true},
		{script: `bash -c 'cat empty > "$0"' "$1"`, lengths: []int{0}, fails: true},
		{script: `{ sleep 0.1; /bin/true; echo one; } > "$1"`, lengths: []int{4}},
		{script: `tee "$1" < empty`, lengths: []int{0}, fails: true},
	} {
		output, status := testbed.Run(t, "sh", "-c", `cd "$2" && `+want.script, "-", r.dir+"/imu/config", folder)
		if got := committed.take(); !slices.Equal(got, want.lengths) || (status != 0) != want.fails {
			t.Errorf("%s: committed %v and exited with %d: %s", want.script, got, status, output)
		}
	}
}
