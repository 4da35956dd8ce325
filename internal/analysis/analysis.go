// Package analysis turns a recording into the figures that datasheets give. It
// reads the file once, in memory that does not grow with it.
//
// Each channel has its own times, since sensors differ in rate and in what they
// lose. A gap ends a run of samples; spectra and Allan variances are summed
// within runs, so that none spans one.
package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"emotionfs/internal/recording"
)

// The limits of Options.RateHz.
const (
	MinRateHz = 1e-3
	MaxRateHz = 1e6
)

// Options is what is known beside the recording's text.
type Options struct {
	RateHz   float64             // stands in for missing or unusable times; 0 if unknown
	Manifest *recording.Manifest // nil if there is none
}

// Analyze reads a recording to its end.
func Analyze(source io.Reader, options Options) (*Report, error) {
	rows, err := recording.NewReader(source, recording.Options{})
	if err != nil {
		return nil, err
	}
	if !rows.Timed && options.RateHz == 0 {
		return nil, errors.New("the file has no column of times, such as timestamp_ns or time[us]; give the sample rate with --rate HZ")
	}
	a := &analysis{Options: options, rows: rows, meters: make([]meter, len(rows.Channels))}
	for i := range rows.Channels {
		a.meters[i].timing = timing{timed: rows.Timed, hostTimes: rows.HostTimes, givenHz: options.RateHz}
	}
	if err := a.read(); err != nil {
		return nil, err
	}
	return a.report()
}

type analysis struct {
	Options
	rows   *recording.Reader
	meters []meter
	count  int64 // rows
	origin int64 // the first row's time, from which the meters count
	stray  bool  // the manifest is that of another file
}

// consultManifest takes it only if it has the time of the first row.
func (a *analysis) consultManifest() {
	m := a.Manifest
	if m == nil {
		return
	}
	if relative := m.Format != "csv"; m.Rows > 0 && a.origin != m.StartNs && !(relative && a.origin == 0) {
		a.Manifest, a.stray = nil, true
		return
	}
	for i, channel := range a.rows.Channels {
		s := a.sensorOf(channel)
		v := &testimony{hz: cmp.Or(s.MeasuredHz, s.NominalHz), longest: float64(s.LongestNs), gaps: map[int64]int64{}}
		if m.Rows == 0 || !a.rows.Timed || v.hz < MinRateHz || v.hz > MaxRateHz || len(s.RateChanges) > 0 {
			continue
		}
		for _, gap := range m.Gaps {
			if gap.Sensor == s.Folder && gap.Samples > 0 {
				v.gaps[gap.AfterNs-m.StartNs] = gap.Samples
			}
		}
		a.meters[i].vouched = v
	}
}

// sensorOf is empty if no manifest describes the channel.
func (a *analysis) sensorOf(channel recording.Channel) recording.Sensor {
	if a.Manifest != nil {
		for _, s := range a.Manifest.Sensors {
			if s.Units[channel.Name()] != "" {
				return s
			}
		}
	}
	return recording.Sensor{}
}

// A batch is some rows, by column.
type batch struct {
	times  []int64
	values [][]float64
}

// read parses each batch while the meters work on the one before.
func (a *analysis) read() error {
	var working sync.WaitGroup
	defer working.Wait()
	next, previous := new(batch), new(batch)
	for {
		err := a.fill(next)
		working.Wait()
		if err != nil && err != io.EOF {
			return err
		}
		for i, values := range next.values {
			times := next.times
			working.Go(func() {
				if a.meters[i].add(times, values); err == io.EOF {
					a.meters[i].flush()
				}
			})
		}
		if err == io.EOF {
			return nil
		}
		next, previous = previous, next
	}
}

func (a *analysis) fill(b *batch) error {
	const batchRows = 1 << 14
	if b.times = b.times[:0]; b.values == nil {
		b.values = make([][]float64, len(a.meters))
	}
	for i := range b.values {
		b.values[i] = b.values[i][:0]
	}
	for range batchRows {
		row, err := a.rows.Next()
		if err != nil {
			return err
		}
		time := row.Time
		if !a.rows.Timed {
			time = evenTime(a.count, a.RateHz)
		}
		if a.count++; a.count == 1 {
			a.origin = time
			a.consultManifest()
		}
		b.times = append(b.times, time-a.origin)
		for i, value := range row.Values {
			b.values[i] = append(b.values[i], value)
		}
	}
	return nil
}

func (a *analysis) report() (*Report, error) {
	r := &Report{
		Title: a.rows.Title, Samples: a.count, Channels: map[string]*Channel{},
		Gaps: []recording.Gap{}, Skipped: append([]string{}, a.rows.Skipped...), Notes: []string{},
	}
	if a.Manifest != nil {
		r.Title = cmp.Or(r.Title, a.Manifest.Adapter)
	}
	var doubts remarks
	var meters []*meter
	for i, channel := range a.rows.Channels {
		m := &a.meters[i]
		c := &Channel{name: channel.Name(), quantity: channel.Quantity, Unit: channel.Quantity.Unit}
		const tooLarge = 1e100 // its square, summed, would overflow
		if m.moments.count == 0 {
			doubts.add("the column is empty", c.name)
			continue
		} else if max(-m.moments.min, m.moments.max) > tooLarge {
			return nil, fmt.Errorf("%s has a value beyond the limit of %g", c.name, tooLarge)
		}
		if a.inCounts(channel, m.moments) {
			c.name, c.quantity, c.Unit = c.name+"_raw", nil, recording.CountsUnit
			doubts.add("the file has counts only and lacks their scale, so the figures are in counts", c.name)
		}
		for _, doubt := range m.figures(c) {
			doubts.add(doubt, c.name)
		}
		r.Channels[c.name], r.ordered, meters = c, append(r.ordered, c), append(meters, m)
	}
	if len(meters) == 0 {
		return nil, errors.New("the recording has no samples")
	}
	a.sumTimelines(r, meters)
	r.Notes = append(append(r.Notes, a.notes(r, meters)...), doubts.lines()...)
	return r, nil
}

// inCounts also knows an analog adapter's buffer.csv, which has the usual names
// over the counts of an ADC. No motion is so large and always a whole number.
func (a *analysis) inCounts(channel recording.Channel, m moments) bool {
	if unit := a.sensorOf(channel).Units[channel.Name()]; unit != "" {
		return unit == recording.CountsUnit
	}
	return a.rows.Counts || channel.Quantity.HasAxes && !m.fractions && m.min >= 0 && m.max < 1<<12 && m.mean > 1<<8
}

// sumTimelines gives the file the rate of its fastest channel, and the gaps of
// all. Channels that were sampled together count once.
func (a *analysis) sumTimelines(r *Report, meters []*meter) {
	var fastest int64
	var missing, end int64
	allKnown := true
	for i, m := range meters {
		c, t := r.ordered[i], &m.timeline
		if c.Samples > fastest {
			fastest, r.RateHz = c.Samples, c.RateHz
		}
		end, allKnown = max(end, t.last), allKnown && c.Missing != nil
		if c.Missing == nil || slices.ContainsFunc(meters[:i], func(earlier *meter) bool { return t.equals(&earlier.timeline) }) {
			continue
		}
		missing, r.GapCount = missing+t.missing, r.GapCount+t.gapCount
		for _, gap := range t.gaps {
			r.Gaps = append(r.Gaps, recording.Gap{Sensor: c.name, AfterNs: gap.AfterNs + a.origin, BeforeNs: gap.BeforeNs + a.origin, Samples: gap.Samples})
		}
	}
	slices.SortStableFunc(r.Gaps, func(a, b recording.Gap) int { return cmp.Compare(a.AfterNs, b.AfterNs) })
	r.Gaps = r.Gaps[:min(len(r.Gaps), maxListedGaps)]
	if end > 0 {
		r.Seconds = new(float64(end) / 1e9)
	}
	if allKnown {
		r.Missing = &missing
	}
}

func (a *analysis) notes(r *Report, meters []*meter) (notes []string) {
	if a.stray {
		notes = append(notes, "the .json beside the file is not used, since its first row is another")
	}
	if a.rows.Cut() {
		notes = append(notes, "the file stops in the middle of a line, which is left out")
	}
	if m := a.Manifest; m != nil && (m.Ended == recording.Unfinished || m.Ended == recording.Failed) {
		notes = append(notes, "the recording was not finished, so its end may be missing")
	} else if m != nil && m.Rows != a.count {
		notes = append(notes, fmt.Sprintf("record wrote %d rows, so the file has been changed since", m.Rows))
	} else if m != nil && r.Missing != nil && m.Missing > *r.Missing {
		notes = append(notes, fmt.Sprintf("record counted %d missing samples; these figures leave out those at the end, and count sensors that are sampled together once", m.Missing))
	}
	ownTimes := slices.ContainsFunc(meters, func(m *meter) bool { return m.timed && !m.even })
	switch {
	case a.RateHz > 0 && ownTimes:
		notes = append(notes, "--rate is not used, since the file's own times are good")
	case a.RateHz > 0:
		notes = append(notes, "the samples are taken to be evenly spaced at --rate, so any gaps do not show")
	}
	if i := slices.IndexFunc(meters, func(m *meter) bool { return m.timeline.short > 0 && !m.untrusted && !m.timeline.changed }); i >= 0 {
		notes = append(notes, fmt.Sprintf("%d times come too soon after the one before, or go back; no estimate spans those places", meters[i].timeline.short))
	}
	return notes
}

// remarks gathers the channels of which the same is to be said.
type remarks struct {
	texts    []string
	channels map[string][]string
}

func (r *remarks) add(text, channel string) {
	if r.channels == nil {
		r.channels = map[string][]string{}
	}
	if r.channels[text] == nil {
		r.texts = append(r.texts, text)
	}
	r.channels[text] = append(r.channels[text], channel)
}

func (r *remarks) lines() (lines []string) {
	for _, text := range r.texts {
		lines = append(lines, strings.Join(r.channels[text], ", ")+": "+text)
	}
	return lines
}
