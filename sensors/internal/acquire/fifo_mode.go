package acquire

import (
	"context"
	"fmt"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

var fifoCommands = [...]board.FIFOCommand{
	part.Bypass:         board.FIFOReset,
	part.FIFOOnce:       board.FIFOMode,
	part.Stream:         board.FIFOStream,
	part.StreamToFIFO:   board.FIFOStreamToFIFO,
	part.BypassToFIFO:   board.FIFOBypassToFIFO,
	part.BypassToStream: board.FIFOBypassToStream,
	part.DynamicStream:  board.FIFODynamicStream,
}

// fifoReplyTime is what the firmware gets to act on a FIFO command.
const fifoReplyTime = 40 * time.Millisecond

func (f *fifoFrames) command(s *Sensor, mode part.FIFOMode) board.Stream {
	if mode == part.StreamToFIFO && f.oldTrigger {
		return board.FIFOTrigger.For(prefixes[s.Spec.Kind])
	}
	return fifoCommands[mode].For(prefixes[s.Spec.Kind])
}

// offered tells why the board's FIFO commands cannot be sent, or is nil.
func (f *fifoFrames) offered() error {
	if model := f.link.conn.Model(); model != board.V2 {
		return fault.Invalid.Errorf("the FIFO commands of an MKI109%s are not documented, so none is sent; stream in bypass mode, or set the FIFO through regs/", model)
	}
	return nil
}

// makeWay precedes a FIFO command that is sent only for its effect.
func (f *fifoFrames) makeWay(ctx context.Context, c *chip.Chip, fifo *part.FIFO) error {
	if err := f.offered(); err != nil {
		return err
	}
	if err := guardFIFO(ctx, c, fifo); err != nil {
		return err
	}
	return f.link.stop(ctx, timeline.Settings)
}

// SetFIFOMode has the firmware set a mode, and believes only the registers. It
// needs the turn.
func (s *Session) SetFIFOMode(ctx context.Context, sensor *Sensor, mode part.FIFOMode) error {
	f, c, fifo := s.sources.fifo, sensor.Chip, sensor.Spec.FIFO
	if f.offered() != nil && mode == part.Bypass {
		return c.Apply(ctx, fifo.Mode.Is(fifo.Codes[mode]))
	}
	if err := f.makeWay(ctx, c, fifo); err != nil {
		return err
	}
	c.Disturb() // the firmware writes registers by itself
	try := func() (r part.Registers, err error) {
		if _, err := f.link.conn.Poke(ctx, f.command(sensor, mode), fifoReplyTime); err != nil {
			return r, err
		}
		return c.Snapshot(ctx, fifo.Registers()...)
	}
	r, err := try()
	if err == nil && fifo.Decode(&r) != mode && mode == part.StreamToFIFO {
		f.oldTrigger = !f.oldTrigger
		r, err = try()
	}
	if err != nil {
		return err
	}
	if fifo.Decode(&r) != mode {
		return fmt.Errorf("the firmware ignores the command for FIFO mode %v; a newer one may know it", mode)
	}
	return c.Adopt(ctx, &r, fifo.Registers()...)
}

// PokeFIFO is SetFIFOMode for a chip without a row. The effect cannot be read
// back, and all that shows success is that the firmware sends.
func (s *Session) PokeFIFO(ctx context.Context, c *chip.Chip, via part.Kind, mode part.FIFOMode) error {
	if err := s.sources.fifo.makeWay(ctx, c, part.AssumedFIFO()); err != nil {
		return err
	}
	c.Disturb()
	command := fifoCommands[mode].For(prefixes[via])
	answered, err := s.link.conn.Poke(ctx, command, fifoReplyTime)
	if err == nil && !answered {
		err = fmt.Errorf("the firmware ignores %s for adapter %s", command, s.code)
	}
	return err
}

// guardFIFO does the wait that the firmware does before a FIFO command, but
// gives up: the firmware would hang until the board is reset.
func guardFIFO(ctx context.Context, c *chip.Chip, f *part.FIFO) error {
	const attempts = 3 // a read clears an interrupt that was only latched
	sources := f.Sources
	if f.Pick.Exists() {
		i, err := c.ReadField(ctx, f.Pick)
		if err != nil {
			return err
		}
		// The firmware clears pick, so a second command waits for the first source.
		sources = sources[:i+1]
	}
	for _, source := range sources {
		for attempt := 1; ; attempt++ {
			active, err := c.ReadField(ctx, source)
			if err != nil {
				return err
			}
			if active == 0 {
				break
			}
			if attempt == attempts {
				return fault.Busy.Errorf("the interrupt in register %02X stays active, and a FIFO command would hang the firmware; clear its cause", source.Reg)
			}
		}
	}
	return nil
}
