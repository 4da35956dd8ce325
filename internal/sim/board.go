package sim

import (
	"bytes"
	"math/rand/v2"
	"sync"
	"time"
)

const (
	// backlogLimit is how much unread output there may be before frames are lost.
	backlogLimit = 1 << 20
	// replyReserve is room beyond that, so that a late reader still gets its replies.
	replyReserve = 64 << 10
	// floatingPoll is how often a stream finds data-ready on a bus that reads 0xFF.
	floatingPoll = time.Millisecond
)

// surroundings is what a board shares with its chips. Its lock guards all but
// the options, which never change.
type surroundings struct {
	options Options
	scene   scene
	misuses misuses
}

// A Board is a simulated motherboard with an adapter fitted. Its methods
// may be called from any goroutine.
type Board struct {
	surroundings
	*traits
	fitted  *adapter
	born    time.Time
	clock   func() time.Duration
	changed chan struct{} // wakes the goroutine that sends

	mu  sync.Mutex
	now time.Duration // how far the model has run
	firmware
	faults
	chips    []*chip
	buttons  byte
	int1     bool
	int2     bool
	serving  bool
	outbox   bytes.Buffer
	scratch  []byte // the frame being built
	commands []string
	random   *rand.Rand
}

// New returns a board that has just been powered up.
func New(options Options) (*Board, error) {
	fitted, err := lookupAdapter(options.Adapter)
	if err != nil {
		return nil, err
	}
	if err := options.validate(fitted); err != nil {
		return nil, err
	}
	born := time.Now()
	b := &Board{
		surroundings: surroundings{options: options},
		traits:       &motherboards[options.Board],
		fitted:       fitted,
		born:         born,
		random:       rand.New(rand.NewPCG(109, 2)),
		clock:        func() time.Duration { return time.Since(born) },
		changed:      make(chan struct{}, 1),
	}
	for i := range fitted.chips {
		b.chips = append(b.chips, newChip(&fitted.chips[i], &b.surroundings))
	}
	if options.Replay != nil {
		if err := b.loadTracks(options.Replay); err != nil {
			return nil, err
		}
	}
	return b, nil
}

// lock takes the board and runs it up to the present.
func (b *Board) lock() {
	b.mu.Lock()
	b.runUntil(b.clock())
}

// unlock releases the board after a change that may have output to follow.
func (b *Board) unlock() {
	b.mu.Unlock()
	select {
	case b.changed <- struct{}{}:
	default:
	}
}

// runUntil replays the firmware's loop at each sample up to now, so that no
// frame depends on when this process gets to run.
func (b *Board) runUntil(now time.Duration) {
	for at := b.nextPoll(); at <= now && b.hasRoom(backlogLimit); at = b.nextPoll() {
		b.advanceChips(at)
		b.poll()
	}
	b.advanceChips(now)
}

func (b *Board) advanceChips(now time.Duration) {
	b.now = now
	for _, c := range b.chips {
		c.advance(now)
	}
}

// nextPoll is the next time at which a stream may have something to send.
func (b *Board) nextPoll() time.Duration {
	next := never
	if b.stream == idle || b.delayed != nil {
		return next
	}
	for _, c := range b.chips {
		if b.floats(c) {
			next = min(next, b.now.Truncate(floatingPoll)+floatingPoll)
		}
		for _, s := range c.sensors {
			if s.kind != temperature {
				next = min(next, s.nextSample())
			}
		}
	}
	return next
}

func (b *Board) hasRoom(limit int) bool { return b.serving && !b.silent && b.outbox.Len() < limit }

// send queues a message for the host, whole or not at all.
func (b *Board) send(message []byte) {
	if b.hasRoom(backlogLimit + replyReserve) {
		b.outbox.Write(message)
	}
}

// chip returns the fitted chip that a kind's prefix reaches.
func (b *Board) chip(k Kind) *chip { return b.chips[b.fitted.chipIndex(k)] }

// reaches reports whether the selected handler is wired to a chip.
func (b *Board) reaches(c *chip) bool { return !b.removed && c.analog == b.handler.isAnalog() }

// floats reports whether nothing drives the bus when the handler reads a chip.
func (b *Board) floats(c *chip) bool { return !b.reaches(c) || !c.awake() || b.answersElsewhere(c) }

// readBit is the address bit that makes an SPI transfer a read.
const readBit = 0x80

// busRead is the firmware's register read. It adds readBit in eight bits, so an
// address that has it already becomes a write of the dummy byte.
func (b *Board) busRead(c *chip, addr byte) byte {
	const dummy = 0xA5
	if addr&readBit != 0 {
		b.busWrite(c, addr&^readBit, dummy)
		return 0xFF
	}
	switch {
	case !b.supplied():
		return 0
	case b.floats(c):
		return 0xFF
	}
	return c.read(addr)
}

func (b *Board) busWrite(c *chip, addr, value byte) {
	if addr&readBit == 0 && b.supplied() && b.reaches(c) {
		c.write(addr, value)
	}
}

// busUpdate changes one field of a register.
func (b *Board) busUpdate(c *chip, f field, code byte) {
	if f.mask == 0 {
		return
	}
	var r registers
	r[f.reg] = b.busRead(c, f.reg)
	r.put(f, code)
	b.busWrite(c, f.reg, r[f.reg])
}
