package record

import (
	"math"
	"time"

	"emotionfs/internal/recording"
)

// maxQueued bounds the samples that wait for a stream that lags.
const maxQueued = 1 << 16

// A row is the samples of one timestamp, by stream; nil where one has none.
type row struct {
	time    int64
	samples []*sample
}

// A merger puts the samples of several streams in the order of time.
//
// A sample waits for every other stream to get as far, but for a quiet one only
// holdTicks: what is in hand must not be lost with the process. It counts ticks
// and not time, so that a stall of its own is not taken for a stream's.
type merger struct {
	lanes    []lane
	ticks    int
	duration time.Duration
	end      int64 // of the duration; set by the first row
	rows     []row
	cells    []*sample
}

type lane struct {
	folder  string
	queue   []batch
	queued  int
	newest  int64   // the time of its latest sample
	taken   int64   // that of the latest in a row
	period  float64 // in nanoseconds; 0 if unknown
	span    int64   // of its latest arrival, which in a FIFO mode is many periods
	heardAt int     // a tick
	ended   bool

	beyond *sample // the first after the end
}

type batch struct {
	samples []sample
	arrived int // a tick
}

func newMerger(streams []*stream, duration time.Duration) *merger {
	m := &merger{duration: duration, end: math.MaxInt64}
	for _, s := range streams {
		m.lanes = append(m.lanes, lane{folder: s.folder, period: s.ledger.period})
	}
	return m
}

func (m *merger) tick() { m.ticks++ }

func (m *merger) add(a arrival) {
	l := &m.lanes[a.stream]
	if l.ended = a.err != nil; l.ended {
		return
	}
	l.newest, l.period, l.heardAt = a.samples[len(a.samples)-1].time, a.period, m.ticks
	l.span = int64(float64(min(len(a.samples), fifoDepth)) * l.period)
	if l.beyond == nil {
		l.queue, l.queued = append(l.queue, batch{a.samples, m.ticks}), l.queued+len(a.samples)
	}
}

// fifoDepth is the most samples that a sensor hands over at once.
const fifoDepth = 32

func (l *lane) head() *sample { return &l.queue[0].samples[0] }

func (l *lane) pop() *sample {
	s := l.head()
	if l.queue[0].samples = l.queue[0].samples[1:]; len(l.queue[0].samples) == 0 {
		l.queue[0], l.queue = batch{}, l.queue[1:]
	}
	l.taken, l.queued = s.time, l.queued-1
	return s
}

// take returns the rows that are ready, or all. They are good until the next call.
func (m *merger) take(all bool, most int64) []row {
	clear(m.cells)
	m.rows, m.cells = m.rows[:0], m.cells[:0]
	for int64(len(m.rows)) < most {
		first := m.earliest()
		if first == nil || !all && m.mustWait(first) {
			break
		}
		at := first.head().time
		if m.duration > 0 && m.end == math.MaxInt64 {
			m.end = at + min(int64(m.duration), math.MaxInt64-1-at)
		}
		if at >= m.end {
			first.beyond, first.queue, first.queued = first.head(), nil, 0
			continue
		}
		for i := range m.lanes {
			var s *sample
			if l := &m.lanes[i]; l.queued > 0 && l.head().time == at {
				s = l.pop()
			}
			m.cells = append(m.cells, s)
		}
		m.rows = append(m.rows, row{at, m.cells[len(m.cells)-len(m.lanes):]})
	}
	return m.rows
}

func (m *merger) earliest() (first *lane) {
	for i := range m.lanes {
		if l := &m.lanes[i]; l.queued > 0 && (first == nil || l.head().time < first.head().time) {
			first = l
		}
	}
	return first
}

func (m *merger) mustWait(first *lane) bool {
	at, overdue := first.head().time, m.ticks-first.queue[0].arrived >= holdTicks
	for i := range m.lanes {
		l := &m.lanes[i]
		catchingUp := m.ticks-l.heardAt <= 1 && first.queued < maxQueued
		if !l.ended && l.newest < at && (!overdue || catchingUp) {
			return true
		}
	}
	return false
}

func (m *merger) allEnded() bool {
	for _, l := range m.lanes {
		if !l.ended {
			return false
		}
	}
	return true
}

func (m *merger) quiet(l *lane) time.Duration { return time.Duration(m.ticks-l.heardAt) * tick }

// overdue is for how long a lane has been quiet beyond what is usual.
func (m *merger) overdue(l *lane) time.Duration {
	return m.quiet(l) - holdTicks*tick - 2*time.Duration(max(l.span, int64(l.period)))
}

func (m *merger) silent() (folders []string) {
	for i := range m.lanes {
		if l := &m.lanes[i]; m.overdue(l) > 0 {
			folders = append(folders, l.folder)
		}
	}
	return folders
}

// reached tells whether no more samples are to come before the end. Once the time
// is up, that holds of a stream that has fallen silent too.
func (m *merger) reached(timeIsUp bool) bool {
	for i := range m.lanes {
		l := &m.lanes[i]
		if complete := l.newest > m.end-int64(shortestBeat*l.period); !complete && !(timeIsUp && m.overdue(l) > longestHold) {
			return false
		}
	}
	return true
}

// tail is what a stream lacks after its last row: the start of a gap that goes
// on past the end, or all that was due while it was silent.
func (m *merger) tail(stream int, atEnd bool) (gap recording.Gap, ok bool) {
	l := &m.lanes[stream]
	gap = recording.Gap{AfterNs: l.taken, BeforeNs: m.end, Cause: causeSilence}
	switch {
	case l.period == 0:
		return gap, false
	case l.beyond != nil && l.taken != 0:
		if l.beyond.lapse == nil || len(l.beyond.lapse.gaps) == 0 {
			return gap, false
		}
		gap.Cause = l.beyond.lapse.gaps[0].Cause
	case m.overdue(l) <= 0:
		return gap, false
	case l.taken == 0: // it never gave a sample
		gap.Samples = int64(float64(m.quiet(l)) / l.period)
		gap.BeforeNs = 0
		return gap, gap.Samples > 0
	case !atEnd:
		gap.BeforeNs = min(m.end, l.taken+int64(m.quiet(l)))
	}
	gap.Samples = int64(math.Ceil(float64(gap.BeforeNs-gap.AfterNs)/l.period)) - 1
	return gap, gap.Samples > 0
}
