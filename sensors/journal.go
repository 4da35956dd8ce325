package sensors

import (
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
	return s.wait == 0 && s.chip.spec.Bank.Exists() && s.reg == s.chip.spec.Bank.Reg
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
