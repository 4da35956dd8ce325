package chip

import (
	"maps"
	"math/rand/v2"
	"testing"

	"emotionfs/sensors/internal/part"
)

// bankedChip is what a journal's steps do to a chip whose register 01 switches banks.
type bankedChip struct {
	bank   byte
	values map[[2]byte]byte
}

func (c *bankedChip) write(reg, value byte) {
	if reg == 0x01 {
		c.bank = value >> 5
	} else {
		c.values[[2]byte{c.bank, reg}] = value
	}
}

func TestAJournalStaysBoundedAndEndsInTheSameState(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 9))
		target := &Chip{Spec: &part.Chips("LSM6DSL")[0]}
		direct := bankedChip{values: map[[2]byte]byte{}}
		var j journal
		for range 5000 {
			s := Step{Chip: target, page: direct.bank, Reg: byte(1 + random.IntN(12)), Value: byte(random.IntN(256))}
			if s.Reg == 0x01 {
				s.Value &= 0x80
			}
			s.ordered = s.page != 0 || s.Reg == 0x01
			direct.write(s.Reg, s.Value)
			if j.add(s); len(j.steps) > journalSlack {
				t.Fatalf("seed %d: %d steps", seed, len(j.steps))
			}
		}
		replayed := bankedChip{values: map[[2]byte]byte{}}
		for _, s := range j.steps {
			replayed.write(s.Reg, s.Value)
		}
		if replayed.bank != direct.bank || !maps.Equal(replayed.values, direct.values) {
			t.Fatalf("seed %d: the replay gives %v, want %v", seed, replayed, direct)
		}
	}
}
