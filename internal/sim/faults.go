package sim

import "time"

// faults is what has been done to the board from outside. It outlasts a reset.
type faults struct {
	removed      bool
	silent       bool
	replyDelay   time.Duration
	damage       damage
	deafUntil    time.Duration
	framesToLose int
	jam          jam
}

type damage struct{ from, count int }

// A jam holds output back, and lets it go in parts.
type jam struct {
	parts       int // that are still to come
	next, apart time.Duration
	released    int // bytes that may go before the next part
}

// admit says how many of the waiting bytes may go now, up to a limit.
func (j *jam) admit(now time.Duration, waiting, limit int) int {
	if j.parts > 0 && now >= j.next {
		j.released = max(j.released, waiting/j.parts)
		j.parts, j.next = j.parts-1, now+j.apart
	}
	if j.parts == 0 {
		return limit
	}
	n := min(j.released, limit)
	j.released -= n
	return n
}

// PowerCycle puts the firmware and the chips in their power-on state.
func (b *Board) PowerCycle() {
	b.lock()
	defer b.unlock()
	b.resetFirmware()
	b.resetChips()
}

// Reset restarts the firmware. On a V2 the chips keep their registers.
func (b *Board) Reset() {
	b.lock()
	defer b.unlock()
	b.resetFirmware()
}

// ResetSensors is a brown-out: the chips lose their settings, and the firmware
// goes on unaware.
func (b *Board) ResetSensors() {
	b.lock()
	defer b.unlock()
	b.resetChips()
}

func (b *Board) resetFirmware() {
	b.drive(false)
	b.firmware = firmware{}
	b.applyPins()
}

func (b *Board) resetChips() {
	for _, c := range b.chips {
		c.powerUp()
	}
	b.applyPins()
}

// RemoveAdapter pulls the adapter out, or puts it back with its settings lost.
// Without it the bus reads 0xFF, which a stream takes for data-ready.
func (b *Board) RemoveAdapter(removed bool) {
	b.lock()
	defer b.unlock()
	if removed != b.removed {
		b.removed = removed
		b.resetChips()
	}
}

// Stall makes the firmware leave its stream, as if it had got *stop.
func (b *Board) Stall() {
	b.lock()
	defer b.unlock()
	b.stream = idle
}

// SetSilent makes the board drop its input and send nothing new.
func (b *Board) SetSilent(silent bool) {
	b.lock()
	defer b.unlock()
	b.silent = silent
}

// DelayNextReply blocks the firmware for d before its next reply. Commands wait
// their turn meanwhile, and a stream misses its samples.
func (b *Board) DelayNextReply(d time.Duration) {
	b.lock()
	defer b.unlock()
	b.replyDelay = d
}

// Inject sends noise between two messages.
func (b *Board) Inject(noise []byte) {
	b.lock()
	defer b.unlock()
	b.send(noise)
}

// DamageNextFrame drops count bytes of a stream's next frame or line, starting
// at offset from.
func (b *Board) DamageNextFrame(from, count int) {
	b.lock()
	defer b.unlock()
	b.damage = damage{max(from, 0), count}
}

// HoldOutput keeps back all output for d. It then comes in a number of parts, cut
// at any byte and sent some time apart. Nothing is lost, up to about 1 MiB.
func (b *Board) HoldOutput(d time.Duration, parts int, apart time.Duration) {
	b.lock()
	defer b.unlock()
	b.jam = jam{parts: max(parts, 1), next: b.now + d, apart: apart}
}

// IgnoreCommands makes the board drop its input for d, while a stream goes on.
func (b *Board) IgnoreCommands(d time.Duration) {
	b.lock()
	defer b.unlock()
	b.deafUntil = b.now + d
}

// LoseFrames drops a stream's next n frames or lines without a trace.
func (b *Board) LoseFrames(n int) {
	b.lock()
	defer b.unlock()
	b.framesToLose = n
}
