package iiod

import (
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"emotionfs/internal/iio"
)

func TestClientsThatAreDropped(t *testing.T) {
	for name, c := range map[string]struct{ sends, gets string }{
		"silent":         {},
		"half a line":    {"VERSION\r\nREAD lis", "0.24.emotion\n"},
		"half a value":   {"WRITE lis3dh fifo_mode 5\r\nfi", ""},
		"endless line":   {strings.Repeat("x", maxLine), ""},
		"large value":    {"WRITE lis3dh fifo_mode 4097\r\nVERSION\r\n", "-22\n"},
		"negative value": {"WRITE lis3dh fifo_mode -1\r\nVERSION\r\n", "-22\n"},
		"web browser":    {"POST / HTTP/1.1\r\n\r\nWRITE lis3dh fifo_mode 4\r\nfifo", ""},
	} {
		t.Run(name, func(t *testing.T) {
			onLoopback(t, func(b *bench) {
				bad := b.dial()
				bad.send(c.sends)
				if got, err := io.ReadAll(bad.in); string(got) != c.gets || err != nil {
					b.Errorf("got %q, %v; want %q and the end", got, err, c.gets)
				}
				b.dial().ask("READ lis3dh fifo_mode", value("bypass"))
			})
		})
	}
}

func TestConnectionLimit(t *testing.T) {
	onLoopback(t, func(b *bench) {
		var last *client
		for range maxConnections {
			last = b.dial()
			last.ask("OPEN lis3dh 1 00000001", "0\n")
		}
		b.dial().wantHangUp()
		file, err := b.accel.Buffer.Open(b.Context(), iio.CSV)
		if err != nil {
			b.Fatalf("no room for a file's reader: %v", err)
		}
		file.Close()
		last.conn.Close()
		synctest.Wait()
		b.dial().ask("TIMEOUT 0", "0\n")
	})
}

func TestStopEndsEveryClientAtOnce(t *testing.T) {
	onLoopback(t, func(b *bench) {
		idle, waiting, stalled := b.dial(), b.dial(), b.dial()
		waiting.ask("OPEN lis3dh 1 00000001", "0\n")
		waiting.send("READBUF lis3dh 2\r\n")
		stalled.send("PRINT\r\n")
		b.wantStreams(1)
		start := time.Now()
		b.stop()
		if took := time.Since(start); took != 0 {
			b.Errorf("stopping waited for %v of the fake clock", took)
		}
		idle.wantHangUp()
	})
}

func TestClosedListenerIsAnError(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if !isLoopback(l.Addr()) {
		t.Errorf("%v is not taken for loopback", l.Addr())
	}
	l.Close()
	if err := Serve(t.Context(), l, new(iio.Tree), Options{}); !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

var fuzzSeeds = []string{
	"PRINT\r\n", "TIMEOUT 2500\r\n", "READ lis3dh INPUT accel_x raw\r\n", "READ lis3dh BUFFER\r\n",
	"WRITE lis3dh DEBUG direct_reg_access 7\r\n32 0x47", "WRITE lis3dh 12\r\n\x00\x00\x00\x011\x00\x00\x00\x00\x00\x00\x00",
	"OPEN lis3dh 4 0000000f\r\nREADBUF lis3dh 64\r\nCLOSE lis3dh\r\n", "SET lis3dh BUFFERS_COUNT 4\r\n",
}

func FuzzParseRequest(f *testing.F) {
	for _, seed := range fuzzSeeds {
		line, _, _ := strings.Cut(seed, "\n")
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		r, err := parseRequest(line)
		if r.number < 0 || r.verb == "WRITE" && r.number > maxPayload || r.verb == "OPEN" && r.number > maxScans {
			t.Errorf("%+v is out of bounds", r)
		}
		if err == nil && (r.scope == inputScope || r.scope == outputScope) != (r.channel != "") {
			t.Errorf("%+v has a channel out of place", r)
		}
	})
}

// Whatever a client that may only read sends, it changes nothing and leaves
// nothing behind.
func FuzzReadOnlySession(f *testing.F) {
	for _, seed := range fuzzSeeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		onAddress(t, net.IPv4zero, Options{}, func(b *bench) {
			c := b.dial()
			go io.Copy(io.Discard, c.conn)
			c.conn.SetWriteDeadline(time.Now().Add(stallLimit))
			io.WriteString(c.conn, input) // the server may hang up first
			synctest.Wait()
			b.accel.push(1, 2, 3)
			synctest.Wait()
			b.stop()

			fresh := newAccelerometer()
			if b.accel.regs != fresh.regs {
				b.Error("a register changed")
			}
			for i, a := range b.accel.Files() {
				got, _ := a.Read(b.Context())
				if want, _ := fresh.Files()[i].Read(b.Context()); got != want {
					b.Errorf("%s changed from %q to %q", a.Name, want, got)
				}
			}
		})
	})
}
