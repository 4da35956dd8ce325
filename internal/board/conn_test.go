package board

import (
	"bufio"
	"context"
	"errors"
	"io"
	"strings"
	"testing"

	"emotionfs/internal/fault"
	"emotionfs/internal/sim"
	"emotionfs/usbdev"
)

// turn is a command that must arrive, and the bytes that answer it.
type turn struct{ command, reply string }

// The start of every session, byte for byte as the firmware of 2012 has it.
var opening = []turn{
	{"", ""}, {"*stop", ""}, {"*Zon", ""}, {"*dbreset", ""}, {"*board", ""}, {"*setdb105V1", ""},
	{"*ver", "V1.0"}, {"*ver", "V1.0"}, {"*ver", "V1.0"}, {"*Zoff", ""}, {"*echoon", ""},
	{"*dev", "LIS3DH    \r\n\x00"}, {"*dev", "LIS3DH    \r\n\x00"},
}

// converse connects to a firmware that plays a script, on a real terminal.
func converse(t *testing.T, script ...turn) (*Conn, *Stats) {
	t.Parallel()
	master, terminal, err := sim.OpenPTY()
	if err != nil {
		t.Fatal(err)
	}
	port, err := usbdev.OpenSerial(terminal.Name())
	terminal.Close()
	if err != nil {
		t.Fatal(err)
	}
	played := make(chan struct{})
	go func() {
		defer close(played)
		defer master.Close()
		commands := bufio.NewReader(master)
		for _, turn := range append(opening[:len(opening):len(opening)], script...) {
			if got, _ := commands.ReadString('\r'); got != turn.command+"\r" {
				t.Errorf("the board got %q, want %q", got, turn.command)
				return
			}
			io.WriteString(master, turn.reply)
		}
		if rest, _ := io.ReadAll(commands); len(rest) > 0 {
			t.Errorf("the board also got %q", rest)
		}
	}()
	stats := new(Stats)
	c := New(port, stats)
	t.Cleanup(func() { c.Close(); <-played })
	if err := c.Reset(t.Context()); err != nil {
		t.Fatal(err)
	}
	if err := c.Select(t.Context(), "105V1", true); err != nil || c.landmark.answer != "LIS3DH" || c.Model() != V2 {
		t.Fatalf("selected %q on a %v, %v", c.landmark.answer, c.Model(), err)
	}
	return c, stats
}

func TestRegistersOnTheWire(t *testing.T) {
	c, _ := converse(t, turn{"*r0F", "R0Fh33h\r\n"}, turn{"*gw20CF", "R20h4Fh\r\n"}, turn{"*mr4F", "\x85noiseMR4Fh40h\r\n"})
	expect := func(want byte) func(byte, error) {
		return func(got byte, err error) {
			if got != want || err != nil {
				t.Errorf("got %02X, %v; want %02X", got, err, want)
			}
		}
	}
	expect(0x33)(c.ReadRegister(t.Context(), Accel, 0x0F))
	expect(0x4F)(c.WriteRegister(t.Context(), Gyro, 0x20, 0xCF))
	expect(0x40)(c.ReadRegister(t.Context(), Magn, 0x4F))
}

func TestNothingMalformedIsSent(t *testing.T) {
	c, _ := converse(t)
	_, readErr := c.ReadRegister(t.Context(), Accel, 0xA0)
	_, writeErr := c.WriteRegister(t.Context(), Accel, 0x80, 0)
	selectErr := c.Select(t.Context(), "105V1\r*w2047", true)
	for _, err := range []error{readErr, writeErr, selectErr} {
		if !errors.Is(err, fault.Invalid) {
			t.Errorf("got %v", err)
		}
	}
}

func TestALateReplyToTheSameQuestionIsNotTheAnswer(t *testing.T) {
	c, stats := converse(t, turn{"*r20", ""}, turn{"", ""}, turn{"*dev", "R20h11h\r\nLIS3DH    \r\n\x00"}, turn{"*r20", "R20h22h\r\n"})
	if _, err := c.ReadRegister(t.Context(), Accel, 0x20); !errors.Is(err, fault.Timeout) {
		t.Errorf("got %v", err)
	}
	if got, err := c.ReadRegister(t.Context(), Accel, 0x20); got != 0x22 || err != nil || stats.Timeouts.Load() != 1 {
		t.Errorf("got %02X, %v, after %d timeouts", got, err, stats.Timeouts.Load())
	}
}

func TestAnInterruptEndsAWaitButIsNoTimeout(t *testing.T) {
	c, stats := converse(t, turn{"*r20", ""})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := c.ReadRegister(ctx, Accel, 0x20); !errors.Is(err, context.Canceled) || stats.Timeouts.Load() != 0 {
		t.Errorf("got %v, after %d timeouts", err, stats.Timeouts.Load())
	}
}

func TestAListWithoutAnEnd(t *testing.T) {
	c, _ := converse(t, turn{"*list", "MKI105V1  \r\n\x00MKI107V2, MKI110V1\nMKI164V1"})
	if got, err := c.Ask(t.Context(), Adapters); strings.ReplaceAll(got, "\n", "|") != "MKI105V1|MKI107V2|MKI110V1|MKI164V1" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}
