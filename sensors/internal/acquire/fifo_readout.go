package acquire

import (
	"slices"
	"sync"
	"time"

	"emotionfs/sensors/internal/timeline"
)

// readOuts is the sink for one FIFO command. The firmware sends a status frame
// for each sample that enters the FIFO, and a run of data frames when it is full.
type readOuts struct {
	pulse
	sensor  *Sensor
	meaning meaning
	spots   []spot
	signals *signals
	bell    bell

	mu           sync.Mutex
	timeline     *timeline.Timeline
	frames       int    // since the last Flush
	scans        []scan // of the read-out under way
	level        byte   // as its last frame gave it
	damaged      bool   // it has lost a frame
	whole        []readOut
	standing     readOutState
	trustedUntil time.Time
}

// readOut is one that has ended, as the nth frame of its burst.
type readOut struct {
	scans       []scan
	nth         int
	arrived     time.Time
	backlog     bool
	afterDamage bool
}

type readOutState int

const (
	flowing   readOutState = iota
	doubted                // a sample is blank, and waits for the chip's word
	spent                  // the FIFO has been read out, and is not re-armed by itself
	misshapen              // the frames have another length
)

func (r *readOuts) state() readOutState {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.standing
}

func (r *readOuts) report(state readOutState) {
	r.standing = state
	r.bell.ring()
}

// Frame sorts data frames from status frames. Nothing marks them but the status
// frame's six zero bytes, so a true sample of zeros is known only by continuing
// a read-out, whose level falls by one with each frame.
func (r *readOuts) Frame(payload []byte) {
	r.message()
	r.signals.notePins(payload[6:8], time.Now())
	r.mu.Lock()
	defer r.mu.Unlock()
	r.frames++
	level := r.sensor.Spec.FIFO.Level[0].Extract(payload[len(payload)-1])
	isData := !allAre(payload[:6], 0) || len(r.scans) > 0 && level+1 == r.level
	if isData {
		r.scans, r.level = append(r.scans, gather(r.sensor, r.spots, payload)), level
	}
	if len(r.scans) < fifoDepth && (isData || len(r.scans) == 0) {
		return
	}
	// What is left of a damaged read-out cannot be dated.
	out := readOut{scans: r.scans, nth: r.frames, afterDamage: r.damaged}
	if r.damaged && len(r.scans) < fifoDepth {
		out.scans = nil
	}
	r.whole, r.scans, r.damaged = append(r.whole, out), nil, false
}

func (r *readOuts) Lost(int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.damaged = true
}

func (r *readOuts) Line([]byte) bool { return false }

func (r *readOuts) Mismatch(int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.report(misshapen)
}

func (r *readOuts) Flush(arrived time.Time, backlog bool) time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.frames == 0 {
		return 0
	}
	r.beat(arrived)
	for i := range r.whole {
		out := &r.whole[i]
		if !out.arrived.IsZero() {
			continue
		}
		// In a backlog, a later read-out needs time after this one.
		later := (r.frames - out.nth) / (2 * fifoDepth)
		out.arrived, out.backlog = arrived.Add(-time.Duration(later*fifoDepth)*r.meaning.Period()), backlog || later > 0
		if arrived.After(r.trustedUntil) && slices.ContainsFunc(out.scans, func(bytes scan) bool { return allAre(bytes[:r.sensor.scanSize()], 0xFF) }) {
			r.report(doubted)
		}
	}
	if r.frames = 0; r.standing == flowing {
		r.release()
	}
	return 0 // a read-out is dated back from the moment that it arrives
}

func (r *readOuts) release() {
	if m := r.sensor.current(); !m.usable() || m.version != r.meaning.version {
		r.whole = nil
	}
	for _, out := range r.whole {
		if out.afterDamage {
			r.timeline.Lapse(timeline.Damage)
		}
		for i := range out.scans {
			r.timeline.Tick()
			r.timeline.Add(0, new(r.sensor.decode(&out.scans[i], &r.meaning)))
			r.sensor.remember(&out.scans[i], out.arrived)
		}
		if r.timeline.Arrived(out.arrived, out.backlog); !r.meaning.FIFO.Continuous() {
			r.report(spent)
		}
	}
	r.whole = nil
}

// judge ends a doubt.
func (r *readOuts) judge(genuine bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.standing = flowing; genuine {
		r.trustedUntil = time.Now().Add(stallTime)
		r.release()
	}
	r.whole = nil
}

func (r *readOuts) end(cause timeline.Cause) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.standing = spent
	r.timeline.Restart(r.meaning.Period(), cause)
}
