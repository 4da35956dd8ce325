package sensors

import (
	"context"
	"slices"
	"time"
)

// origin is who wants a register written.
type origin int

const (
	fromDriver origin = iota
	fromUser
	fromFile
)

// step is a remembered write or, if wait is set, a pause after one.
type step struct {
	chip             *chip
	wait             time.Duration
	bank, reg, value byte
	// ordered marks a step that may be part of a program, in which order and
	// repeats matter: one from a file, in a bank, or for an unknown part.
	ordered bool
}

// journalSlack is how many steps a journal holds beside the newest file. It
// can be replayed in about half a second.
const journalSlack = 512

// journal is the writes that bring a freshly powered adapter to its present
// state, in their order.
type journal struct {
	steps    []step
	fileSize int // steps of the newest file
}

// add remembers a step. A plain write replaces the last one to its register,
// unless a program that may have depended on that lies between them.
func (j *journal) add(s step) {
	for i := len(j.steps) - 1; !s.ordered && i >= 0 && !j.steps[i].ordered; i-- {
		if j.steps[i].chip == s.chip && j.steps[i].reg == s.reg {
			j.steps = slices.Delete(j.steps, i, i+1)
			break
		}
	}
	j.steps = append(j.steps, s)
	if excess := len(j.steps) - j.fileSize - journalSlack; excess > 0 {
		j.shed(excess + journalSlack/4)
	}
}

// shed drops up to n of the oldest steps that later ones make needless. Each
// register keeps its last value, so what is lost is at worst an old program.
func (j *journal) shed(n int) {
	type place struct {
		chip      *chip
		bank, reg byte
	}
	last := map[place]int{}
	for i, s := range j.steps {
		if s.wait == 0 {
			last[place{s.chip, s.bank, s.reg}] = i
		}
	}
	kept := j.steps[:0]
	for i, s := range j.steps {
		switch {
		case n <= 0:
		case s.switchesBank():
			// Only a switch that nothing was written under can go.
			if end := len(kept) - 1; end >= 0 && kept[end].chip == s.chip && kept[end].switchesBank() {
				kept, n = kept[:end], n-1
			}
		case s.wait > 0 || last[place{s.chip, s.bank, s.reg}] != i:
			n--
			continue
		}
		kept = append(kept, s)
	}
	j.steps = kept
}

func (s step) switchesBank() bool {
	return s.wait == 0 && s.chip.spec.bank.exists() && s.reg == s.chip.spec.bank.reg
}

// dropRepeat removes an earlier copy of the last n steps, so that loading the
// same file again does not make a restore longer.
func (j *journal) dropRepeat(n int) {
	start := len(j.steps) - n
	for i := start - n; n > 0 && i >= 0; i-- {
		if slices.Equal(j.steps[i:i+n], j.steps[start:]) {
			j.steps = slices.Delete(j.steps, i, i+n)
			return
		}
	}
}

// last is the newest value written to a register of the main bank.
func (j *journal) last(c *chip, reg byte) (value byte, ok bool) {
	for _, s := range slices.Backward(j.steps) {
		if s.chip == c && s.reg == reg && s.bank == 0 && s.wait == 0 {
			return s.value, true
		}
	}
	return 0, false
}

func (j *journal) forget(c *chip) {
	j.steps = slices.DeleteFunc(j.steps, func(s step) bool { return s.chip == c })
}

// restore checks that the chips are the right ones and gives them back their
// settings. Chips that have not been seen before are only read.
func (e *Engine) restore(ctx context.Context, chips ...*chip) error {
	for _, c := range chips {
		for _, s := range c.sensors {
			s.suspend()
		}
		if err := c.leaveBank(ctx); err != nil {
			return err
		}
	}
	for _, s := range e.journal.steps {
		if !slices.Contains(chips, s.chip) {
			continue
		}
		var err error
		if s.wait > 0 {
			err = e.conn.Sleep(ctx, s.wait)
		} else {
			_, err = e.conn.WriteRegister(ctx, s.chip.kind.prefix, s.reg, s.value)
		}
		if err != nil {
			return err
		}
	}
	for _, c := range chips {
		if err := c.matchShadow(ctx); err != nil {
			return err
		}
		for _, s := range c.sensors {
			if err := s.calibrate(ctx); err != nil {
				return err
			}
		}
		c.lost, c.unsure = false, true
		if err := c.settle(ctx); err != nil {
			return err
		}
	}
	return nil
}

// leaveBank identifies the chip, which it can only do in the main bank. The
// journal ends by switching back.
func (c *chip) leaveBank(ctx context.Context) error {
	if bank := c.bank; bank != 0 {
		if _, err := c.engine.conn.WriteRegister(ctx, c.kind.prefix, c.spec.bank.reg, 0); err != nil {
			return err
		}
		c.bank = 0
		defer func() { c.bank = bank }()
	}
	return c.identify(ctx)
}

// matchShadow writes back the settings that the journal does not cover, such
// as those that the chip had before it was mounted.
func (c *chip) matchShadow(ctx context.Context) error {
	if !c.surveyed || c.unsure || c.bank != 0 {
		return nil
	}
	var settings []setting
	// Backwards, because the register that starts a sensor comes first.
	for _, reg := range slices.Backward(c.spec.control) {
		settings = append(settings, field{reg, 0xFF}.is(c.shadow[reg]))
	}
	return c.applyQuietly(ctx, settings...)
}

// applyQuietly is apply for a change that is not to be remembered.
func (c *chip) applyQuietly(ctx context.Context, settings ...setting) error {
	return c.eachChange(ctx, settings, func(reg, value byte) error {
		_, err := c.engine.conn.WriteRegister(ctx, c.kind.prefix, reg, value)
		return err
	})
}
