package fs

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"testing"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/internal/testbed"
)

func forEachWayToWait(t *testing.T, test func(t *testing.T, how string)) {
	t.Parallel()
	for _, how := range []string{"select", "poll", "level", "edge"} {
		t.Run(how, func(t *testing.T) { test(t, how) })
	}
}

func TestAStreamIsReadyAtItsWatermarkOrItsEnd(t *testing.T) {
	forEachWayToWait(t, func(t *testing.T, how string) {
		r := newRig(t)
		c := r.client()
		c.do(`write("buffer0/watermark", b"3")`)
		c.do(fmt.Sprintf(`fd = os.open("buffer", O_NONBLOCK); ready = waiter(%q, fd)`, how))
		for range 2 {
			c.ask(`os.read(fd, 99)`, "EAGAIN")
			r.push("ab")
			c.ask(`ready(0)`, "False")
			c.block(`ready()`)
			r.push("c")
			c.want("True")
			c.ask(`os.read(fd, 99)`, "b'abc'")
			c.ask(`ready(0)`, "False")
		}
		r.push("d")
		c.ask(`os.read(fd, 99)`, "b'd'") // as in the kernel, whatever the watermark
		r.push("e")
		c.block(`ready()`)
		r.buffer.End(io.EOF)
		c.want("True")
		c.ask(`os.read(fd, 99), os.read(fd, 99)`, "(b'e', b'')")
	})
}

func TestAFeedIsReadyAtALineOrAFailure(t *testing.T) {
	forEachWayToWait(t, func(t *testing.T, how string) {
		r := newRig(t)
		c := r.client()
		c.do(fmt.Sprintf(`fd = os.open("events/stream", O_NONBLOCK); ready = waiter(%q, fd)`, how))
		c.ask(`ready(0)`, "False")
		c.block(`ready()`)
		r.feed.Push([]byte("tap"))
		c.want("True")
		c.ask(`os.read(fd, 99)`, `b'tap\n'`)
		c.ask(`os.read(fd, 99)`, "EAGAIN")
		c.block(`ready()`)
		r.feed.Fail(fault.Gone)
		c.want("True")
		c.ask(`os.read(fd, 99)`, "ENODEV")
	})
}

func TestAnAnnouncedValueIsExceptionalUntilItIsRead(t *testing.T) {
	forEachWayToWait(t, func(t *testing.T, how string) {
		var state atomic.Value
		r := newRig(t, iio.Attr{Name: "state", Read: func(context.Context) (string, error) { return state.Load().(string), nil }})
		set := func(text string) {
			state.Store(text)
			r.tree.Announce("imu/state", text)
		}
		set("waiting")
		c := r.client()
		c.do(fmt.Sprintf(`fd = os.open("state", O_RDONLY); changed = waiter(%q, fd, POLLPRI)`, how))
		for _, text := range []string{"connected", "waiting"} {
			set(state.Load().(string))
			c.ask(`changed(0)`, "False")
			c.block(`changed()`)
			set(text)
			c.want("True")
			c.ask(`os.pread(fd, 99, 0)`, "b'"+text+`\n'`)
		}
	})
}

// What a read had no room for is no longer in the queue, yet is there to be read.
func TestAPartlyReadLineIsReady(t *testing.T) {
	r := newRig(t)
	c := r.client()
	c.do(`fd = os.open("buffer.csv", O_NONBLOCK); ready = waiter("poll", fd)`)
	c.ask(`ready(0), os.read(fd, 99), ready(0)`, `(True, b'count\n', False)`)
	r.push("d")
	c.ask(`os.read(fd, 2), ready(0), os.read(fd, 99), ready(0)`, `(b'10', True, b'0\n', False)`)
}

// Go and libuv open a file first, and make it non-blocking afterwards.
func TestARuntimesReadKeepsToTheWatermarkOrItsOwnSize(t *testing.T) {
	r := newRig(t)
	c := r.client()
	c.do(`write("buffer0/watermark", b"4")`)
	c.do(`fd = os.open("buffer", O_RDONLY); os.set_blocking(fd, False); ready = waiter("edge", fd)`)
	r.push("a")
	c.ask(`os.read(fd, 2)`, "EAGAIN")
	c.block(`ready()`)
	r.push("b")
	c.want("True")
	c.ask(`os.read(fd, 2)`, "b'ab'")
	r.push("cde")
	c.ask(`os.read(fd, 99)`, "EAGAIN")
	c.block(`ready()`)
	r.push("f")
	c.want("True")
	c.ask(`os.read(fd, 99)`, "b'cdef'")
}

func TestAnInterruptedReadLosesNothing(t *testing.T) {
	r := newRig(t)
	c := r.client()
	c.do(`fd = os.open("buffer", O_RDONLY)`)
	c.block(`os.read(fd, 99)`)
	r.check(c.process.Signal(os.Interrupt))
	c.want("EINTR")
	r.push("a")
	c.ask(`os.read(fd, 99)`, "b'a'")

	c.block(`os.read(fd, 99)`)
	r.check(c.process.Kill())
	testbed.Eventually(t, "the stream is released", func() bool { return r.streams.Load() == 0 })
}

// A second reader of one descriptor, such as a child, must not wait for the first.
func TestANonBlockingReadIsNotHeldUpByABlockedOne(t *testing.T) {
	r := newRig(t)
	c := r.client()
	c.do(`import threading, time; fd = os.open("buffer", O_RDONLY)`)
	c.do(`blocked = threading.Thread(target=os.pread, args=(fd, 9, 0)); blocked.start(); time.sleep(0.1)`)
	c.do(`os.set_blocking(fd, False)`)
	c.ask(`os.pread(fd, 9, 0)`, "EAGAIN")
	r.push("a")
}
