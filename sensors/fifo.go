package sensors

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/part"
)

var fifoModes = [...]struct {
	name    string
	command board.FIFOCommand
}{
	bypass:         {"bypass", board.FIFOReset},
	fifoOnce:       {"fifo", board.FIFOMode},
	stream:         {"stream", board.FIFOStream},
	streamToFIFO:   {"stream_to_fifo", board.FIFOStreamToFIFO},
	bypassToFIFO:   {"bypass_to_fifo", board.FIFOBypassToFIFO},
	bypassToStream: {"bypass_to_stream", board.FIFOBypassToStream},
	dynamicStream:  {"dynamic_stream", board.FIFODynamicStream},
}

const (
	// fifoDepth is the samples in a full FIFO, and so in one read-out.
	fifoDepth = 32
	// fifoReplyTime is what the firmware gets to act on a FIFO command.
	fifoReplyTime = 40 * time.Millisecond
)

func modeNames(modes []fifoMode) string {
	return strings.Trim(fmt.Sprint(modes), "[]")
}

func parseFIFOMode(text string, offered []fifoMode) (fifoMode, error) {
	for _, m := range offered {
		if strings.EqualFold(m.String(), iio.Trim(text)) {
			return m, nil
		}
	}
	return 0, fault.Invalid.Errorf("%.40q is not among the FIFO's modes: %s", iio.Trim(text), modeNames(offered))
}

func (s *sensor) fifoAttrs() []iio.Attr {
	f := s.spec.FIFO
	if f == nil {
		return nil
	}
	offered := slices.Sorted(maps.Keys(f.Codes))
	count := func(fields [2]field) func(context.Context) (int, error) {
		return func(ctx context.Context) (int, error) {
			return fetch(ctx, s.withSettings, func() (int, error) { return s.chip.readCount(ctx, fields) })
		}
	}
	top := int(f.Watermark[1].Set().Value)<<8 | int(f.Watermark[0].Set().Value)
	return []iio.Attr{
		{
			Name: "fifo/mode",
			Read: func(ctx context.Context) (string, error) {
				return fetch(ctx, s.withSettings, func() (string, error) {
					r, err := s.readFIFOSettings(ctx)
					return f.Decode(&r).String(), err
				})
			},
			Write: func(ctx context.Context, text string) error {
				mode, err := parseFIFOMode(text, offered)
				if err != nil {
					return err
				}
				return s.withSettings(ctx, func() error { return s.setFIFOMode(context.WithoutCancel(ctx), mode) })
			},
		},
		iio.Constant("fifo/mode_available", modeNames(offered)),
		iio.Count("fifo/watermark", 0, top, count(f.Watermark), func(ctx context.Context, n int) error {
			return s.withSettings(ctx, func() error { return s.chip.apply(ctx, f.Watermark[0].Is(byte(n)), f.Watermark[1].Is(byte(n>>8))) })
		}),
		iio.Count("fifo/level", 0, 0, count(f.Level), nil),
	}
}

func (c *chip) readCount(ctx context.Context, fields [2]field) (int, error) {
	low, err := c.readField(ctx, fields[0])
	if err != nil {
		return 0, err
	}
	high, err := c.readField(ctx, fields[1])
	return int(high)<<8 | int(low), err
}

func (s *sensor) readFIFOSettings(ctx context.Context) (r registers, err error) {
	err = s.chip.readInto(ctx, &r, s.spec.FIFO.Registers())
	return r, err
}

func (s *sensor) fifoStream(mode fifoMode) board.Stream {
	if mode == streamToFIFO && s.engine.oldTrigger {
		return board.FIFOTrigger.For(prefixes[s.spec.Kind])
	}
	return fifoModes[mode].command.For(prefixes[s.spec.Kind])
}

// setFIFOMode has the firmware set a mode, and believes only the registers.
func (s *sensor) setFIFOMode(ctx context.Context, mode fifoMode) error {
	e, c := s.engine, s.chip
	if err := s.guardFIFO(ctx); err != nil {
		return err
	}
	c.unsure = true // the firmware writes registers by itself
	defer e.nudge()
	if err := e.stopStream(ctx); err != nil {
		return err
	}
	r, ok, err := s.tryFIFOMode(ctx, mode)
	if err == nil && !ok && mode == streamToFIFO {
		e.oldTrigger = !e.oldTrigger
		r, ok, err = s.tryFIFOMode(ctx, mode)
	}
	if err != nil {
		return err
	}
	if !ok {
		return fmt.Errorf("the firmware ignores the command for FIFO mode %v; a newer one may know it", mode)
	}
	for _, reg := range s.spec.FIFO.Registers() {
		e.journal.add(step{chip: c, reg: reg, value: r[reg]})
	}
	return c.settle(ctx)
}

func (s *sensor) tryFIFOMode(ctx context.Context, mode fifoMode) (r registers, ok bool, err error) {
	if _, err := s.engine.conn.Poke(ctx, s.fifoStream(mode), fifoReplyTime); err != nil {
		return r, false, err
	}
	r, err = s.readFIFOSettings(ctx)
	return r, s.spec.FIFO.Decode(&r) == mode, err
}

func (s *sensor) guardFIFO(ctx context.Context) error { return s.chip.guardFIFO(ctx, s.spec.FIFO) }

// guardFIFO does the wait that the firmware does before a FIFO command, but
// gives up: the firmware would hang until the board is reset.
func (c *chip) guardFIFO(ctx context.Context, f *fifoSpec) error {
	const attempts = 3 // a read clears an interrupt that was only latched
	sources := f.Sources
	if f.Pick.Exists() {
		i, err := c.readField(ctx, f.Pick)
		if err != nil {
			return err
		}
		// The firmware clears pick, so a second command waits for the first source.
		sources = sources[:i+1]
	}
	for _, source := range sources {
		for attempt := 1; ; attempt++ {
			active, err := c.readField(ctx, source)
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

// blindFIFOAttrs gives a chip without a row its FIFO commands. Their effect
// cannot be read back, and all that shows success is that the firmware sends.
func (c *chip) blindFIFOAttrs() []iio.Attr {
	if c.kind == humidity {
		return nil
	}
	offered := make([]fifoMode, len(fifoModes))
	for i := range offered {
		offered[i] = fifoMode(i)
	}
	write := func(ctx context.Context, text string) error {
		mode, err := parseFIFOMode(text, offered)
		if err != nil {
			return err
		}
		return c.engine.withBus(ctx, func() error {
			if err := c.guardFIFO(ctx, part.AssumedFIFO()); err != nil {
				return err
			}
			defer c.engine.nudge()
			if err := c.engine.stopStream(ctx); err != nil {
				return err
			}
			command := fifoModes[mode].command.For(prefixes[c.kind])
			answered, err := c.engine.conn.Poke(ctx, command, fifoReplyTime)
			if err == nil && !answered {
				err = fmt.Errorf("the firmware ignores %s for adapter %s", command, c.engine.adapter.Code)
			}
			return err
		})
	}
	return []iio.Attr{{Name: "fifo/mode", Write: write}, iio.Constant("fifo/mode_available", modeNames(offered))}
}
