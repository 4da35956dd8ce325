package board

import (
	"context"
	"fmt"
	"time"
)

const quietTime = 40 * time.Millisecond

// Reset brings the firmware from any state to that of power-up: no stream, no
// adapter selected, the bus in 3-state. It touches no sensor.
func (c *Conn) Reset(ctx context.Context) error {
	c.mu.Lock()
	c.deaf, c.sink = true, nil
	c.mu.Unlock()
	c.pause.Hurry()
	c.landmark = landmark{}
	// The lone CR ends half a command that an earlier host may have left.
	if err := c.tell("", "*stop", c.spell("*Zon"), "*dbreset"); err != nil {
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
		// A board may have missed the command, and be listening again by now.
		if err := c.tell("*stop"); err != nil {
			return err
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

// Drive takes the adapter's bus out of 3-state, or puts it there. Either ends
// a stream.
func (c *Conn) Drive(driven bool) error {
	if driven {
		return c.tell(c.spell("*Zoff"))
	}
	return c.tell(c.spell("*Zon"))
}

// Leave makes the board idle, as ST's own host leaves it.
func (c *Conn) Leave() error {
	if err := c.tell("*stop", "*echooff", c.spell("*Zon"), "*dbreset"); err != nil {
		return err
	}
	// Closing the port discards what has not been sent.
	return c.Sleep(context.Background(), commandPause)
}
