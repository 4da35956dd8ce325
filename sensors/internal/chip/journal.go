package chip

import (
	"slices"
	"time"
)

// Step is a write or, if Wait is set, a pause after one. In a program that is
// yet to be loaded a pause has no Chip.
type Step struct {
	Chip       *Chip
	Wait       time.Duration
	Reg, Value byte
	Line       int // of the file that it is from, for errors

	page byte
	// ordered marks a step that may be part of a program, in which order and
	// repeats matter: one from a file, on a page, or for an unknown part.
	ordered bool
}

// journalSlack is how many steps a journal holds beside the newest file. It
// can be replayed in about half a second.
const journalSlack = 512

// journal is the writes that bring a freshly powered adapter to its present
// state, in their order.
type journal struct {
	steps    []Step
	fileSize int // steps of the newest file
}

// add remembers a step. A plain write replaces the last one to its register,
// unless a program that may have depended on that lies between them.
func (j *journal) add(s Step) {
	for i := len(j.steps) - 1; !s.ordered && i >= 0 && !j.steps[i].ordered; i-- {
		if j.steps[i].Chip == s.Chip && j.steps[i].Reg == s.Reg {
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
		chip      *Chip
		page, reg byte
	}
	last := map[place]int{}
	for i, s := range j.steps {
		if s.Wait == 0 {
			last[place{s.Chip, s.page, s.Reg}] = i
		}
	}
	kept := j.steps[:0]
	for i, s := range j.steps {
		switch {
		case n <= 0:
		case s.turnsPage():
			// Only a turn of the page that nothing was written under can go.
			if end := len(kept) - 1; end >= 0 && kept[end].Chip == s.Chip && kept[end].turnsPage() {
				kept, n = kept[:end], n-1
			}
		case s.Wait > 0 || last[place{s.Chip, s.page, s.Reg}] != i:
			n--
			continue
		}
		kept = append(kept, s)
	}
	j.steps = kept
}

func (s Step) turnsPage() bool {
	return s.Wait == 0 && s.Chip.Spec.Bank.Exists() && s.Reg == s.Chip.Spec.Bank.Reg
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

// last is the newest value written to a register of the main page.
func (j *journal) last(c *Chip, reg byte) (value byte, ok bool) {
	for _, s := range slices.Backward(j.steps) {
		if s.Chip == c && s.Reg == reg && s.page == 0 && s.Wait == 0 {
			return s.Value, true
		}
	}
	return 0, false
}

func (j *journal) forget(c *Chip) {
	j.steps = slices.DeleteFunc(j.steps, func(s Step) bool { return s.Chip == c })
}
