package acquire

import (
	"bytes"
	"slices"

	"emotionfs/internal/board"
)

// An output register holds the sample of the frame before its reply, or one
// that has just arrived and is in the frame after. So a word's true spot matches
// nearly every read, and any other only by chance. High bytes hardly vary, which
// is why a spot is scored on all of its word's bytes together.

const (
	// fewestRounds are needed for a verdict. A round reads every byte once.
	fewestRounds = 3
	// margin is by how many matches a spot must lead one that differs from it.
	margin = 3
	// fit is the share of each byte's reads that a spot must match. A read can
	// take a sample that no frame then has.
	fit = 2.0 / 3
)

// sighting is one read of an output register, with the payloads on either side.
type sighting struct {
	word, nth     int
	value         byte
	before, after []byte // after is nil where no frame follows
}

func (s *sighting) matches(p spot, size int) bool {
	i := p.index(s.nth, size)
	return s.before[i] == s.value || s.after != nil && s.after[i] == s.value
}

// evidence is what has been seen of one sensor.
type evidence struct {
	sightings []sighting
	rounds    int
}

type verdict int

const (
	open     verdict = iota // more evidence may decide
	placed                  // the evidence fits these spots, and that is enough
	unplaced                // it fits none, or several
)

// claims marks the bytes of a payload that belong to a word.
type claims [board.MaxFrameLength]bool

func (c *claims) add(p spot, size int) {
	for n := range size {
		c[p.offset+n] = true
	}
}

func (c *claims) free(p spot, size int) bool {
	return !slices.Contains(c[p.offset:p.offset+size], true)
}

// judge looks for a sensor's words among the bytes that are not taken.
// documented is where the manual has them, or nil. final tells that no more
// evidence will come for now.
func (e *evidence) judge(s *Sensor, documented []spot, taken claims, final bool) ([]spot, verdict) {
	undecided := open
	if final {
		undecided = unplaced
	}
	switch {
	case e.rounds == 0 && final && documented != nil:
		return documented, placed // nothing contradicts it
	case e.rounds == 0, e.rounds < fewestRounds && !final:
		return nil, undecided
	}
	trials := make([]trial, len(s.words))
	upheld := documented != nil
	for i, w := range s.words {
		trials[i] = trial{word: i, size: w.out.Bytes, taken: &taken}
		for _, seen := range e.sightings {
			if seen.word == i {
				trials[i].sightings = append(trials[i].sightings, seen)
			}
		}
		upheld = upheld && trials[i].upholds(documented[i], final)
	}
	if upheld {
		return documented, placed
	}
	if e.rounds < fewestRounds {
		return nil, undecided
	}
	if spots := solve(trials, &taken); spots != nil {
		return spots, placed
	}
	return nil, undecided
}

// solve finds every word's spot, or returns nil. A high byte often equals the
// byte on the other side of its low one. Each word that is found may settle such
// a tie: it takes its bytes from the others, and shows the axes' byte order.
func solve(trials []trial, taken *claims) []spot {
	spots := make([]spot, len(trials))
	for len(trials) > 0 {
		i := slices.IndexFunc(trials, func(t trial) (ok bool) { spots[t.word], ok = t.winner(); return ok })
		if i < 0 {
			return nil
		}
		p, size := spots[trials[i].word], trials[i].size
		taken.add(p, size)
		trials = slices.Delete(trials, i, i+1)
		for j := range trials {
			if trials[j].size == size {
				trials[j].siblings = append(trials[j].siblings, p)
			}
		}
	}
	return spots
}

// trial weighs the sightings of one word.
type trial struct {
	word, size int
	sightings  []sighting
	taken      *claims
	siblings   []spot // of the sensor's words of this size that are found
}

func (t *trial) candidates() (spots []spot) {
	for offset := range len(t.sightings[0].before) - t.size + 1 {
		if !t.taken.free(spot{offset: offset}, t.size) {
			continue
		}
		if spots = append(spots, spot{offset, false}); t.size > 1 {
			spots = append(spots, spot{offset, true})
		}
	}
	return spots
}

func (t *trial) score(p spot) (matches int) {
	for i := range t.sightings {
		if t.sightings[i].matches(p, t.size) {
			matches++
		}
	}
	return matches
}

func (t *trial) fits(p spot) bool {
	var reads, matches [3]float64
	for _, s := range t.sightings {
		if reads[s.nth]++; s.matches(p, t.size) {
			matches[s.nth]++
		}
	}
	return !slices.ContainsFunc([]int{0, 1, 2}, func(n int) bool { return matches[n] < fit*reads[n] })
}

// alike tells whether two spots held the same in every frame, so that reading
// on would not tell them apart.
func (t *trial) alike(p, q spot) bool {
	word := func(payload []byte, p spot) (w []byte) {
		for n := range t.size {
			w = append(w, payload[p.index(n, t.size)])
		}
		return w
	}
	return !slices.ContainsFunc(t.sightings, func(s sighting) bool {
		return !bytes.Equal(word(s.before, p), word(s.before, q)) || s.after != nil && !bytes.Equal(word(s.after, p), word(s.after, q))
	})
}

// upholds tells whether the manual's spot stands. In the end it is enough that
// no other does better.
func (t *trial) upholds(p spot, final bool) bool {
	score := t.score(p)
	return t.fits(p) && !slices.ContainsFunc(t.candidates(), func(rival spot) bool {
		lead := score - t.score(rival)
		return lead < 0 || !final && lead < margin && !t.alike(p, rival)
	})
}

// isOdd tells whether a spot has a byte order that its siblings speak against.
func (t *trial) isOdd(p spot) bool {
	return len(t.siblings) > 0 && !slices.ContainsFunc(t.siblings, func(q spot) bool { return q.reversed == p.reversed })
}

// winner is the one spot that fits, and is clearly better than any other. Against
// an odd one it is enough to be no worse.
func (t *trial) winner() (spot, bool) {
	candidates := t.candidates()
	for _, p := range candidates {
		score := t.score(p)
		if t.fits(p) && !slices.ContainsFunc(candidates, func(rival spot) bool {
			lead := score - t.score(rival)
			return rival != p && (lead < 0 || lead < margin && (t.isOdd(p) || !t.isOdd(rival)))
		}) {
			return p, true
		}
	}
	return spot{}, false
}
