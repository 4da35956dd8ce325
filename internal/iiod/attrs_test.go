package iiod

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net"
	"reflect"
	"slices"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

func (c *client) describe() xmlContext {
	c.Helper()
	c.send("PRINT\r\n")
	var length int
	if _, err := fmt.Fscanln(c.in, &length); err != nil {
		c.Fatal(err)
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(c.in, text); err != nil {
		c.Fatal(err)
	}
	c.want("\n")
	var doc xmlContext
	if err := xml.Unmarshal(text, &doc); err != nil {
		c.Fatal(err)
	}
	return doc
}

func TestDescription(t *testing.T) {
	onLoopback(t, func(b *bench) {
		b.accel.Attrs = append(b.accel.Attrs, iio.Attr{Name: "write_only"})
		axis := func(index int, id string) xmlChannel {
			return xmlChannel{id, "input", &xmlScan{index, "le:s12/16>>4", "0.009806650"},
				[]xmlAttr{{"raw", "in_" + id + "_raw"}, {"scale", "in_accel_scale"}}}
		}
		want := []xmlDevice{{
			ID: "iio:device0", Name: "lis3dh",
			Channels: []xmlChannel{
				axis(0, "accel_x"), axis(1, "accel_y"), axis(2, "accel_z"),
				{"timestamp", "input", &xmlScan{3, "le:s64/64>>0", ""}, nil},
				{"temp", "input", nil, []xmlAttr{{"raw", "in_temp_raw"}}},
			},
			Attrs:       []xmlAttr{{Name: "sampling_frequency"}, {Name: "fifo_mode"}},
			BufferAttrs: []xmlAttr{{Name: "length"}, {Name: "watermark"}, {Name: "data_available"}},
			DebugAttrs:  []xmlAttr{{Name: "direct_reg_access"}},
		}}
		if got := b.dial().describe().Devices; !reflect.DeepEqual(got, want) {
			b.Errorf("got %+v\nwant %+v", got, want)
		}
	})
}

func TestTextNeverBecomesMarkup(t *testing.T) {
	onLoopback(t, func(b *bench) {
		const text = `"/><device id='x'>&amp;]]>`
		b.accel.Name = text
		c := b.dial()
		c.write("iio:device0 INPUT accel_x scale", text, 0)
		devices := c.describe().Devices
		if len(devices) != 1 || devices[0].Name != text || devices[0].Channels[0].Scan.Scale != "" {
			b.Errorf("got %+v", devices)
		}
	})
}

func TestRequests(t *testing.T) {
	onLoopback(t, func(b *bench) {
		c := b.dial()
		for _, row := range [][2]string{
			{"BINARY", "-22\n"},
			{"ZPRINT", "-22\n"},
			{"\r\n\nversion", "0.24.emotion\n"},
			{"TIMEOUT 2500", "0\n"},
			{"TIMEOUT -1", "-22\n"},
			{"READ iio:device0 sampling_frequency", "4\n100\x00\n"},
			{"READ lis3dh fifo_mode", value("bypass")},
			{"READ lis3dh INPUT accel_z raw", value("-2")},
			{"READ lis3dh INPUT temp raw", value("25")},
			{"READ lis3dh BUFFER length", value("1024")},
			{"READ lis3dh", "20\n\x00\x00\x00\x04100\x00\x00\x00\x00\x07bypass\x00\x00\n"},
			{"READ lis3dh BUFFER enable", "-2\n"},
			{"READ lis3dh nothing", "-2\n"},
			{"READ lis3dh INPUT accel_w raw", "-6\n"},
			{"READ lis3dh OUTPUT accel_x raw", "-6\n"},
			{"READ lis3dh INPUT", "-22\n"},
			{"READ board adapter", "-19\n"},
			{"GETTRIG lis3dh", "-2\n"},
			{"SET lis3dh BUFFERS_COUNT 4", "0\n"},
			{"READBUF lis3dh 16", "-9\n"},
			{"CLOSE lis3dh", "-9\n"},
			{"OPEN lis3dh 4 7", "-22\n"},
			{"OPEN lis3dh 4 00000000", "-22\n"},
			{"OPEN lis3dh 4 00000010", "-22\n"},
			{"OPEN lis3dh 0 00000007", "-22\n"},
			{"OPEN lis3dh 1048577 00000007", "-22\n"},
			{"OPEN lis3dh 4 00000007 CYCLIC", "-22\n"},
		} {
			c.ask(row[0], row[1])
		}
		c.send("EXIT\r\n")
		c.wantHangUp()
	})
}

func TestWrite(t *testing.T) {
	onLoopback(t, func(b *bench) {
		c := b.dial()
		c.write("lis3dh INPUT accel_x scale", "0.02", 0)
		c.ask("READ lis3dh INPUT accel_y scale", value("0.02"))
		c.write("lis3dh BUFFER watermark", "0", syscall.EINVAL)
		c.write("lis3dh INPUT accel_x raw", "1", syscall.EACCES)
		// A refused value must not be taken for the next request.
		c.write("nothing a", "\nEXIT\n", syscall.ENODEV)
		c.write("lis3dh a b c", "\nEXIT\n", syscall.EINVAL)

		c.send("WRITE lis3dh 16\r\n\x00\x00\x00\x00\x00\x00\x00\x05fifo\x00\x00\x00\x00")
		c.want("16\n")
		c.send("WRITE lis3dh 12\r\n\x00\x00\x00\x011\x00\x00\x00\x00\x00\x00\x09")
		c.want(failure(syscall.EINVAL))
		c.ask("READ lis3dh fifo_mode", value("fifo"))
		c.ask("READ lis3dh sampling_frequency", value("100"))
	})
}

func TestFailuresBecomeErrnos(t *testing.T) {
	for err, want := range map[error]syscall.Errno{
		fault.Invalid: syscall.EINVAL, fault.Timeout: syscall.ETIMEDOUT, fault.Gone: syscall.ENODEV,
		fault.Busy: syscall.EBUSY, errors.New("other"): syscall.EIO,
	} {
		onLoopback(t, func(b *bench) {
			b.accel.Attrs = []iio.Attr{{Name: "a", Read: func(context.Context) (string, error) { return "0", fmt.Errorf("why: %w", err) }}}
			c := b.dial()
			c.ask("READ lis3dh a", failure(want))
			c.ask("READ lis3dh", "4\n\xff\xff\xff"+string([]byte{-byte(want)})+"\n")
		})
	}
}

func TestReplyComesWithinTheClientsTimeout(t *testing.T) {
	onLoopback(t, func(b *bench) {
		b.accel.Channels[1].Shared = []iio.Attr{{Name: "scale", Read: func(ctx context.Context) (string, error) {
			<-ctx.Done()
			return "", ctx.Err()
		}}}
		c, start := b.dial(), time.Now()
		c.ask("TIMEOUT 150", "0\n")
		c.ask("READ lis3dh INPUT accel_x scale", failure(syscall.ETIMEDOUT))
		if scan := c.describe().Devices[0].Channels[0].Scan; scan.Scale != "" {
			b.Errorf("a scale that cannot be read is described as %q", scan.Scale)
		}
		if took := time.Since(start); took != 300*time.Millisecond {
			b.Errorf("two requests took %v of the fake clock", took)
		}
	})
}

const registers = "lis3dh DEBUG direct_reg_access"

func TestRegisters(t *testing.T) {
	onLoopback(t, func(b *bench) {
		first, second := b.dial(), b.dial()
		first.write(registers, "15", 0)
		second.write(registers, "0x20 0xc7", 0)
		for _, bad := range []string{"", "0x80", "0x120", "-1", "0x20 0x100", "0x20 x", "0x20 1 2"} {
			first.write(registers, bad, syscall.EINVAL)
		}
		first.ask("READ "+registers, value("0x33"))
		second.ask("READ "+registers, value("0xC7"))
	})
}

func TestOtherAddressesOnlyRead(t *testing.T) {
	onAddress(t, net.IPv4zero, Options{}, func(b *bench) {
		c := b.dial()
		c.write("lis3dh sampling_frequency", "50", syscall.EACCES)
		c.write("lis3dh INPUT accel_x scale", "1", syscall.EACCES)
		c.write("lis3dh BUFFER length", "2", syscall.EACCES)
		c.write(registers, "15 0", syscall.EACCES)
		c.send("WRITE lis3dh 12\r\n\x00\x00\x00\x011\x00\x00\x00\x00\x00\x00\x00")
		c.want(failure(syscall.EACCES))

		c.ask("READ lis3dh sampling_frequency", value("100"))
		c.write(registers, "15", 0)
		c.ask("READ "+registers, value("0x33"))
		c.ask("OPEN lis3dh 1 00000001", "0\n")
		b.accel.push(1)
		c.ask("READBUF lis3dh 2", "2\n00000001\n\x10\x00")
	})
	onAddress(t, net.IPv4zero, Options{Writable: true}, func(b *bench) {
		c := b.dial()
		c.write("lis3dh sampling_frequency", "50", 0)
		c.write(registers, "15 0", 0)
		c.ask("READ "+registers, value("0x0"))
	})
}

// libiio's tools read every attribute that they are shown.
func TestLongTextsAndSlowWritesAreNotShown(t *testing.T) {
	onLoopback(t, func(b *bench) {
		c := b.dial()
		before := c.describe().Devices[0].Attrs
		for _, name := range []string{"fields/CTRL_REG1/odr", "events/in_accel_change_en", "registers", "gaps", "self_test_run"} {
			b.accel.Attrs = append(b.accel.Attrs, variable(name, "0"))
		}
		if after := c.describe().Devices[0].Attrs; !slices.Equal(after, before) {
			b.Errorf("the attributes are %v", after)
		}
		c.write("lis3dh self_test_run", "1", syscall.ENOENT)
	})
}

func TestAFailedRequestIsTheLastError(t *testing.T) {
	onLoopback(t, func(b *bench) {
		b.accel.Attrs[0].Write = func(context.Context, string) error { return fault.Invalid.Errorf("no such rate") }
		c := b.dial()
		c.write("lis3dh sampling_frequency", "3", syscall.EINVAL)
		c.ask("GETTRIG lis3dh", failure(syscall.ENOENT)) // routine
		if got, want := b.tree.LastFailure(), "libiio WRITE lis3dh sampling_frequency: no such rate"; got != want {
			b.Errorf("got %q, want %q", got, want)
		}
	})
}
