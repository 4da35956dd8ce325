package acquire

import (
	"context"
	"fmt"
	"slices"
	"time"

	"emotionfs/internal/board"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// Public clients contradict the manual about the frames, and most adapters' are
// not documented at all. So a sensor's place in them is found on the user's own
// board, by reading its output registers while frames flow (evidence.go).

const (
	// A proof ends undecided once it has had both.
	proofTime   = 350 * time.Millisecond
	proofRounds = fewestRounds + 1
	// resumeTime is the least wait for a frame to follow a command's reply.
	resumeTime = 60 * time.Millisecond
)

// proof is one attempt to place sensors in the frames.
type proof struct {
	began    time.Time
	cases    [maxSensors]inquiry
	witness  *witness  // of the running stream
	probedAt time.Time // when a command first went into that
	pending  []reading // that wait for a frame to follow them
}

// inquiry is a proof's work on one sensor.
type inquiry struct {
	evidence
	round []sighting // of the one under way
	tries int        // rounds, whether or not they gave evidence
	due   time.Time  // when it will have another sample
}

// reading is a sighting that has yet to get its frames.
type reading struct {
	sighting
	of    *Sensor
	among *neighbours
	late  bool // it may be of a sample that no frame has
}

// subjects lists the sensors that have to be placed.
func (f *frames) subjects(wanted demand) []*Sensor {
	running := f.rates()
	return filter(f.sensors, func(s *Sensor) bool {
		if f.isPlaced(s) || f.shelves[s.nth].reason != nil {
			return false
		}
		// One that may trigger the frames could not be proven later without a gap.
		partner := f.partner(s)
		escorts := f.purpose != delivering && f.pausedAt == nil && slices.Contains(wanted.sensors, partner) && running[s.nth]*distinct > running[partner.nth]
		return escorts || slices.Contains(wanted.sensors, s)
	})
}

func (f *frames) dropProof() {
	if f.proof != nil {
		f.proof = nil
		f.receiver.call(nil)
	}
}

// prove takes a step towards placing sensors that have settled.
func (f *frames) prove(ctx context.Context, subjects []*Sensor, next *alarm) error {
	frozen := f.link.hearing == board.Deaf && f.layout.length != 0 || slices.ContainsFunc(subjects, func(s *Sensor) bool { return s.State().FIFO != part.Bypass || f.outruns(s) })
	// A read may clear the flag that the firmware waits for, and so cost a frame.
	disturbs := slices.ContainsFunc(subjects, func(s *Sensor) bool { return !f.receiver.isBystander(s) })
	if frozen || disturbs && f.purpose == delivering {
		if err := f.halt(ctx, timeline.Settings); err != nil {
			return err
		}
	}
	if f.proof == nil {
		f.proof = &proof{began: time.Now()}
	}
	p := f.proof
	switch {
	case frozen:
		return f.proveFrozen(ctx, subjects, next)
	case f.purpose == idle:
		p.call(f.receiver)
		f.receiver.begin(f.layout, false, true, 0)
		return f.launch(ctx, proving, next)
	case p.witness == nil:
		p.call(f.receiver)
	}
	payload, _ := p.witness.testimony()
	if payload == nil {
		return nil
	}
	f.layout.length = len(payload) + frameOverhead
	if heard, err := f.probe(ctx, next); err != nil || !heard || f.receiver.rate(f.rates()) == 0 {
		return err
	}
	if n := len(p.pending); n > 0 {
		if p.witness.caughtUp(p.pending[n-1].among) {
			f.weigh()
			next.now()
		}
		return nil
	}
	return f.inquire(ctx, subjects, next)
}

func (p *proof) call(r *receiver) {
	p.witness, p.probedAt, p.pending = new(witness), time.Time{}, nil
	r.call(p.witness)
}

// probe tells whether the firmware answers during a stream, and streams on.
func (f *frames) probe(ctx context.Context, next *alarm) (heard bool, err error) {
	p, l := f.proof, f.link
	ask := func() error {
		_, err := l.Read(ctx, l.harmless.via, l.harmless.addr)
		return err
	}
	due := p.probedAt.Add(max(resumeTime, stallPeriods*f.slowestPeriod()))
	switch {
	case l.settled():
		return l.hearing == board.Answers, nil
	case p.probedAt.IsZero():
		err = ask()
		p.probedAt = time.Now()
		next.now()
	case time.Now().Before(due):
		next.by(due)
	default:
		// Any frame that a busy host has yet to see comes before this reply.
		if err = ask(); err == nil && l.endedByAnswer() {
			err = l.stop(ctx, timeline.Pause)
		}
		next.now()
	}
	return false, err
}

// inquire reads on in the subjects' rounds. A read may cost the stream its next
// sample, which then stays in the registers and matches no frame. So only the
// first read after a frame is sure to count, and others while there is time.
func (f *frames) inquire(ctx context.Context, subjects []*Sensor, next *alarm) error {
	p, began := f.proof, time.Now()
	nextSample := f.receiver.heardAt.Load().Add(part.PeriodOf(f.receiver.rate(f.rates())) * 8 / 10)
	slices.SortStableFunc(subjects, func(a, b *Sensor) int { return p.cases[a.nth].tries - p.cases[b.nth].tries })
	for _, s := range subjects {
		c := &p.cases[s.nth]
		if len(c.round) == 0 && began.Before(c.due) {
			next.by(c.due)
			continue
		} else if len(c.round) == 0 {
			c.due = began.Add(s.State().Period() * 9 / 10)
		}
		for _, place := range s.places()[len(c.round):] {
			value, err := s.read(ctx, s.words[place.word].reg+byte(place.nth))
			if err != nil || f.link.feed == nil {
				return err
			}
			overdue := time.Now().After(nextSample)
			place.value = value
			if p.pending = append(p.pending, reading{place, s, p.witness.lastReply(), overdue && len(p.pending) > 0}); overdue {
				break
			}
		}
		return nil // another sensor's read could cost the frame that these wait for
	}
	return nil
}

// places lists a sensor's bytes in the order of reading.
func (s *Sensor) places() (places []sighting) {
	for _, read := range s.readingOrder() {
		for nth := range read.out.Bytes {
			places = append(places, sighting{word: slices.IndexFunc(s.words, func(w word) bool { return w.reg == read.reg }), nth: nth})
		}
	}
	return places
}

// weigh takes the readings that a frame has followed, and judges each round
// that they complete.
func (f *frames) weigh() {
	p := f.proof
	_, oddEnd := p.witness.testimony()
	for _, r := range p.pending {
		if r.late || r.among.before == nil {
			break
		}
		c := &p.cases[r.of.nth]
		r.before, r.after = r.among.before, r.among.after
		if c.round = append(c.round, r.sighting); len(c.round) == r.of.scanSize() {
			c.sightings, c.round = append(c.sightings, c.round...), nil
			c.rounds, c.tries = c.rounds+1, c.tries+1
			f.conclude(r.of, oddEnd)
		}
	}
	p.pending = nil
}

// conclude judges a sensor's evidence, and tells whether that has ended its case.
func (f *frames) conclude(s *Sensor, oddEnd bool) bool {
	c := &f.proof.cases[s.nth]
	f.layout.oddEnd = f.layout.oddEnd || oddEnd
	var documented []spot
	if f.layout.follows(f.manual, f.sensors) {
		documented = f.manual.spots(s.nth, s)
	}
	final := c.tries >= proofRounds && time.Since(f.proof.began) >= proofTime
	spots, verdict := c.judge(s, documented, f.layout.claims(f.sensors), final)
	if verdict != open {
		*c = inquiry{}
	}
	switch verdict {
	case placed:
		f.layout, f.shelves[s.nth] = f.layout.with(s.nth, spots, f.sensors, f.manual), shelf{}
		f.log.Debug("proved the frames: " + f.layout.describe(f.sensors))
	case unplaced:
		f.shelve([]*Sensor{s}, f.unproven(s))
	}
	return verdict != open
}

func (f *frames) unproven(s *Sensor) error {
	if f.layout.length == 0 {
		return fmt.Errorf("the firmware sends nothing on %s", board.Frames)
	}
	return fmt.Errorf("no one place in the firmware's frames of %d bytes fits the %s's registers", f.layout.length, s.name())
}
