package iiod

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"emotionfs/internal/iio"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// sensor is a device built by hand, whose samples the test pushes.
type sensor struct {
	*iio.Device
	streams atomic.Int32 // started and not stopped

	mu   sync.Mutex
	regs [iio.RegisterCount]byte
}

func (s *sensor) Start(context.Context) error { s.streams.Add(1); return nil }
func (s *sensor) Stop()                       { s.streams.Add(-1) }

func (s *sensor) ReadRegister(_ context.Context, addr byte) (byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.regs[addr], nil
}

func (s *sensor) WriteRegister(_ context.Context, addr, value byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.regs[addr] = value
	return nil
}

// push queues a sample for each value: its channels count up from the value,
// and its time is a thousand times the value.
func (s *sensor) push(values ...int32) {
	for _, v := range values {
		s.Buffer.Push([]iio.Sample{{Time: 1000 * int64(v), Raw: [iio.MaxValues]int32{v, v + 1, v + 2}}})
	}
}

func variable(name, value string) iio.Attr {
	var current atomic.Pointer[string]
	current.Store(&value)
	return iio.Attr{
		Name:  name,
		Read:  func(context.Context) (string, error) { return *current.Load(), nil },
		Write: func(_ context.Context, text string) error { current.Store(new(iio.Trim(text))); return nil },
	}
}

func newSensor(name string, channels ...iio.Channel) *sensor {
	s := &sensor{Device: &iio.Device{Folder: channels[0].Type, Name: name, Channels: channels}}
	s.Attrs = []iio.Attr{variable("sampling_frequency", "100"), variable("fifo/mode", "bypass")}
	s.Registers, s.regs[0x0F] = s, 0x33
	s.Buffer = iio.NewBuffer(iio.BufferConfig{
		Source: s, Channels: channels, Dropped: new(atomic.Uint64),
		Rate: func(context.Context) (float64, error) { return 100, nil },
	})
	return s
}

// newAccelerometer has a channel outside the buffer ahead of those in it.
func newAccelerometer() *sensor {
	channels := []iio.Channel{{Type: "temp", Attrs: []iio.Attr{iio.Constant("raw", "25")}}}
	scale := variable("scale", "0.009806650")
	for i, axis := range []string{"x", "y", "z"} {
		channels = append(channels, iio.Channel{
			Type: "accel", Modifier: axis, Scan: iio.ScanType{Bits: 12, Storage: 16, Shift: 4},
			Attrs: []iio.Attr{iio.Constant("raw", strconv.Itoa(-i))}, Shared: []iio.Attr{scale},
		})
	}
	return newSensor("lis3dh", channels...)
}

func newBarometer() *sensor {
	return newSensor("lps22hb",
		iio.Channel{Type: "pressure", Scan: iio.ScanType{Bits: 24, Storage: 32}},
		iio.Channel{Type: "temp", Scan: iio.ScanType{Bits: 16, Storage: 16}})
}

// pipes is a listener without a socket, so that tests can run on a fake clock.
type pipes struct {
	ip     net.IP // what it claims to listen on
	conns  chan net.Conn
	closed chan struct{}
}

func (p *pipes) Addr() net.Addr { return &net.TCPAddr{IP: p.ip} }
func (p *pipes) Close() error   { close(p.closed); return nil }

func (p *pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.conns:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

// bench is a running server with an accelerometer, inside a synctest bubble.
type bench struct {
	*testing.T
	tree     iio.Tree
	accel    *sensor
	listener *pipes
	stop     func()
}

func onLoopback(t *testing.T, test func(*bench)) { onAddress(t, net.IPv6loopback, Options{}, test) }

func onAddress(t *testing.T, ip net.IP, o Options, test func(*bench)) {
	synctest.Test(t, func(t *testing.T) {
		b := &bench{T: t, accel: newAccelerometer(), listener: &pipes{ip, make(chan net.Conn), make(chan struct{})}}
		b.tree.Publish(&iio.Device{Folder: "board", Attrs: []iio.Attr{variable("adapter", "105V1")}}, b.accel.Device)
		ctx, cancel := context.WithCancel(t.Context())
		served := make(chan error)
		go func() { served <- Serve(ctx, b.listener, &b.tree, o) }()
		b.stop = sync.OnceFunc(func() {
			cancel()
			if err := <-served; err != nil {
				t.Errorf("Serve: %v", err)
			}
			if n := b.accel.streams.Load(); n != 0 {
				t.Errorf("Serve left %d streams running", n)
			}
		})
		defer b.stop()
		test(b)
	})
}

func (b *bench) wantStreams(want int32) {
	b.Helper()
	synctest.Wait()
	if got := b.accel.streams.Load(); got != want {
		b.Fatalf("%d streams run, want %d", got, want)
	}
}

type client struct {
	*testing.T
	conn net.Conn
	in   *bufio.Reader
}

func (b *bench) dial() *client {
	near, far := net.Pipe()
	b.listener.conns <- far
	return &client{b.T, near, bufio.NewReader(near)}
}

func (c *client) send(text string) {
	c.Helper()
	if _, err := io.WriteString(c.conn, text); err != nil {
		c.Fatalf("sending %.40q: %v", text, err)
	}
}

func (c *client) want(reply string) {
	c.Helper()
	got := make([]byte, len(reply))
	n, err := io.ReadAtLeast(c.in, got, 1)
	for err == nil && n < len(got) && strings.HasPrefix(reply, string(got[:n])) {
		got[n], err = c.in.ReadByte()
		n++
	}
	if err != nil || string(got[:n]) != reply {
		c.Fatalf("got %q, %v; want %q", got[:n], err, reply)
	}
}

// ask sends a line and checks the reply.
func (c *client) ask(line, reply string) {
	c.Helper()
	c.send(line + "\r\n")
	c.want(reply)
}

// write sets an attribute as libiio does; a want of 0 is success.
func (c *client) write(attr, text string, want syscall.Errno) {
	c.Helper()
	c.send(fmt.Sprintf("WRITE %s %d\r\n%s\x00", attr, len(text)+1, text))
	if want == 0 {
		c.want(fmt.Sprintln(len(text) + 1))
	} else {
		c.want(failure(want))
	}
}

func (c *client) wantHangUp() {
	c.Helper()
	if rest, err := io.ReadAll(c.in); err != nil || len(rest) > 0 {
		c.Fatalf("got %q, %v; want the end", rest, err)
	}
}

func failure(errno syscall.Errno) string { return fmt.Sprintln(-int(errno)) }

func value(text string) string { return fmt.Sprintf("%d\n%s\x00\n", len(text)+1, text) }
