package board

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"emotionfs/internal/fault"
)

const (
	selectPause = 50 * time.Millisecond // after *setdb, as in ST's own host
	quietTime   = 40 * time.Millisecond
)

var adapterCode = regexp.MustCompile(`^[0-9]{3}(V[0-9][AK]?|[AK]?A)$`)

// IsAdapterCode tells whether code has the form that *setdb takes, as 105V1,
// 208V1K, 227KA and 239A have.
func IsAdapterCode(code string) bool { return adapterCode.MatchString(code) }

// Reset brings the firmware from any state to that of power-up: no stream, no
// adapter selected, the bus in 3-state. It touches no sensor.
func (c *Conn) Reset(ctx context.Context) error {
	c.mu.Lock()
	c.deaf, c.sink = true, nil
	c.mu.Unlock()
	signal(c.hurry)
	c.device = ""
	// The lone CR ends half a command that an earlier host may have left.
	if err := c.tell("", "*stop", "*Zon", "*dbreset"); err != nil {
		return err
	}
	for deadline := time.Now().Add(ReplyTimeout); time.Now().Before(deadline); {
		if err := c.Sleep(ctx, quietTime); err != nil {
			return err
		}
		if c.listenIfQuiet() {
			c.unsure = false
			return nil
		}
	}
	return fmt.Errorf("the device keeps sending after *stop (%q), so it is no eMotion board; check the port", c.strayText())
}

func (c *Conn) listenIfQuiet() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.lastRead) < quietTime {
		return false
	}
	c.deaf = false
	c.decoder.reset(Framing{})
	return true
}

// Select picks the firmware's handler for an adapter, after a Reset, and
// returns that handler's name for its part. The board cannot tell whether that
// is the adapter that is fitted.
func (c *Conn) Select(ctx context.Context, code string, drive bool) (device string, err error) {
	if !IsAdapterCode(code) {
		return "", fault.Invalid.Errorf("%q is not an adapter code such as 105V1", code)
	}
	if err := c.tell("*setdb" + code); err != nil {
		return "", err
	}
	c.notBefore = time.Now().Add(selectPause)
	if drive {
		if err := c.Drive(true); err != nil {
			return "", err
		}
	}
	// With echo on, a write is answered, so the next command need not guess.
	if err := c.tell("*echoon"); err != nil {
		return "", err
	}
	device, err = c.Ask(ctx, Device)
	switch {
	case errors.Is(err, fault.Timeout):
		return "", fmt.Errorf("%w, and check that this is an eMotion board whose firmware knows adapter %s", err, code)
	case err != nil:
		return "", err
	}
	// A modem or a shell answers too, but alike to everything or with an echo.
	c.device = device
	version, err := c.Ask(ctx, Version)
	if err == nil && (version == device || strings.Contains(device+version, "*")) {
		c.device = ""
		return "", fmt.Errorf("something other than an eMotion board answers (%.40q); check the port", device)
	}
	return device, err
}

// Drive takes the adapter's bus out of 3-state, or puts it there. Either ends
// a stream.
func (c *Conn) Drive(driven bool) error {
	if driven {
		return c.tell("*Zoff")
	}
	return c.tell("*Zon")
}

// Leave makes the board idle, as ST's own host leaves it.
func (c *Conn) Leave() error {
	if err := c.tell("*stop", "*echooff", "*Zon", "*dbreset"); err != nil {
		return err
	}
	// Closing the port discards what has not been sent.
	return c.Sleep(context.Background(), commandPause)
}
