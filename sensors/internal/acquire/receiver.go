package acquire

import (
	"slices"
	"sync"
	"time"

	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// receiver is the sink for *start's frames. It holds them back while it is not
// known how to share them out, or whether the chip was there.
type receiver struct {
	pulse
	bell    bell
	first   bell // rings for a stream's first frame
	signals *signals

	mu       sync.Mutex
	dealer   dealer
	dealing  bool     // false for a stream that only serves a proof
	witness  *witness // nil unless a proof is under way
	incoming burst
	held     []burst
	pace     pace
	// bystanders are sensors that have been seen not to trigger the frames.
	bystanders [maxSensors]bool

	mismatch     bool
	inFlux       bool
	doubt        bool            // what is held has a blank sample
	doubted      [maxSensors]int // the versions of the meanings at that sample
	trustedUntil time.Time       // until when those count all the same
}

func newReceiver(r *rig, signals *signals) *receiver {
	return &receiver{bell: r.bell, first: make(bell, 1), signals: signals, dealer: newDealer(r)}
}

// begin precedes a stream. A fresh one does not take up where the last paused.
func (r *receiver) begin(l layout, dealing, fresh bool, running int) {
	r.pulse.begin()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.dealing, r.mismatch, r.dealer.layout = dealing, false, l
	r.incoming = burst{payloads: r.incoming.payloads[:0]}
	if r.pace.interrupt(); fresh {
		r.dealer.begin(time.Now(), running)
	}
}

// end follows a stream. What is still held is lost with it.
func (r *receiver) end(cause timeline.Cause) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.held, r.doubt, r.witness = nil, false, nil
	r.dealer.end(cause)
}

// forget drops what has been learnt of a firmware.
func (r *receiver) forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pace, r.bystanders = pace{}, [maxSensors]bool{}
}

// serve tells whose samples to deliver, and where they are.
func (r *receiver) serve(l layout, wanted demand) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.dealer.place(l)
	r.dealer.wanted = wanted
}

// call makes a witness see the frames; nil dismisses it.
func (r *receiver) call(w *witness) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.witness = w
}

// rate is that of the frames while the sensors have those rates, or 0 if unknown.
func (r *receiver) rate(running rates) float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pace.of != running {
		return 0
	}
	return r.pace.hz
}

func (r *receiver) isBystander(s *Sensor) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.bystanders[s.nth]
}

// troubles are what the source has to look into.
func (r *receiver) troubles() (mismatch, doubt bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	mismatch, r.mismatch = r.mismatch, false
	return mismatch, r.doubt
}

// judge ends a doubt. A chip's word counts only for the meanings of now: another
// command may have found it reset, and restored it.
func (r *receiver) judge(genuine bool, versions [maxSensors]int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.doubt = false; genuine && versions == r.doubted {
		r.trustedUntil = time.Now().Add(stallTime + 2*part.PeriodOf(r.pace.hz))
		r.release()
	} else {
		r.held = nil
		r.dealer.end(timeline.Recovery)
	}
}

func (r *receiver) Frame(payload []byte) {
	r.message()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.incoming.payloads = append(r.incoming.payloads, payload...)
	r.incoming.frames++
	if r.witness != nil {
		r.witness.Frame(payload)
	}
}

func (r *receiver) Lost(frames int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.incoming.lost = append(r.incoming.lost, loss{r.incoming.frames, frames})
	if r.witness != nil {
		r.witness.Lost(frames)
	}
}

func (r *receiver) Reply() {
	r.pulse.Reply()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.witness != nil {
		r.witness.Reply()
	}
}

func (r *receiver) Line([]byte) bool { return false }

func (r *receiver) Mismatch(int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.mismatch = true
	r.bell.ring()
}

func (r *receiver) Flush(arrived time.Time, backlog bool) time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	b := &r.incoming
	if b.frames == 0 {
		return 0
	}
	if !r.hasFlowed() {
		defer r.first.ring()
	}
	r.beat(arrived)
	b.arrived, b.backlog = arrived, backlog
	for i, s := range r.dealer.sensors {
		b.meanings[i] = s.current()
	}
	if r.measure(b); r.dealing {
		r.take(b)
	}
	b.payloads, b.frames, b.lost = b.payloads[:0], 0, b.lost[:0]
	if r.witness != nil {
		r.bell.ring()
		return 0
	}
	return r.patience()
}

func (r *receiver) measure(b *burst) {
	before, running := r.pace.hz, b.rates()
	if running != r.pace.of && len(r.held) > 0 {
		r.held = nil // their pace will never be known
		r.dealer.end(timeline.Settings)
	}
	if r.witness != nil && running == r.pace.of && before != 0 {
		r.pace.interrupt() // a proof's reads cost frames
	}
	if r.pace.observe(running, b.frames, b.arrived); r.pace.hz != before {
		r.bell.ring()
	}
	for i, hz := range running {
		r.bystanders[i] = r.bystanders[i] || hz*distinct < r.pace.hz
	}
}

func (r *receiver) take(b *burst) {
	if _, fastest := r.pace.of.span(); fastest == 0 {
		return
	}
	if !r.doubt && b.arrived.After(r.trustedUntil) && r.dealer.hasBlank(b) {
		r.doubt, r.doubted = true, b.versions()
		r.bell.ring()
	}
	// A write to the sensor that triggers the frames may have changed their rate.
	r.inFlux = slices.ContainsFunc(r.dealer.sensors, func(s *Sensor) bool {
		m := &b.meanings[s.nth]
		return m.Hz > 0 && !m.usable() && !r.bystanders[s.nth]
	})
	if r.release(); r.mayDeal() {
		r.deal(b)
		return
	}
	if r.inFlux && len(r.held) > 0 && b.arrived.Sub(r.held[0].arrived) > stallTime {
		r.held = nil
		r.dealer.end(timeline.Settings)
	}
	kept := *b
	kept.payloads, kept.lost = slices.Clone(b.payloads), slices.Clone(b.lost)
	r.held = append(r.held, kept)
}

func (r *receiver) mayDeal() bool { return !r.doubt && !r.inFlux && r.pace.hz > 0 }

func (r *receiver) release() {
	if r.mayDeal() {
		for i := range r.held {
			r.deal(&r.held[i])
		}
		r.held = nil
	}
}

func (r *receiver) deal(b *burst) {
	if r.dealer.layout.documented {
		r.signals.noteFrames(b, part.PeriodOf(r.pace.hz))
	}
	r.dealer.deal(b, r.pace.hz)
}

// patience is how long the next burst may build up.
func (r *receiver) patience() time.Duration {
	patience := maxAge
	for _, s := range r.dealer.wanted.sensors {
		patience = min(patience, s.patience())
	}
	if r.dealer.wanted.pair {
		patience = min(patience, r.dealer.pair.patience())
	}
	return patience
}
