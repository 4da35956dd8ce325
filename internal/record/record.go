// Package record writes a mount's sensors into one file, with a manifest beside
// it. It is an ordinary user of the tree.
//
// A follower for each stream reads its lines and finds the gaps before each. A
// merger puts the samples in rows by time, and on every tick those go to the
// file in one write. The manifest counts only rows that were written, and calls
// the recording unfinished until the last of them is on the disk.
package record

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"emotionfs/internal/recording"
)

const (
	// tick and holdTicks keep what kill -9 loses to less than a second.
	tick      = 100 * time.Millisecond
	holdTicks = 5
	// The manifest is saved this often, and at the shorter pace after a gap.
	savePeriod, gapSavePeriod = 10 * time.Second, time.Second
	// longestHold is how long the daemon may keep samples that came late.
	longestHold = 2 * time.Second
)

// Options describe a recording.
type Options struct {
	Dir     string   // a mount, or a sensor's folder in one
	Sensors []string // folders; none for all
	Format  Format
	Program string // for the manifest

	Path   string
	Force  bool           // overwrite Path and its manifest
	Stream io.WriteCloser // if not nil, takes the place of Path; there is then no manifest on disk

	Duration time.Duration // by the timestamps; 0 for no limit
	Rows     int64         // likewise

	Progress func(Progress) // if not nil, called on every tick
}

// Progress is the state of a running recording.
type Progress struct {
	Elapsed              time.Duration
	Rows, Missing, Bytes int64
	Silent               []string // the sensors whose samples are overdue
}

// Run records until a limit is reached or ctx ends. The manifest is nil if the
// recording never began; otherwise the file holds its rows, even after an error.
func Run(ctx context.Context, options Options) (*recording.Manifest, error) {
	if options.Stream == nil {
		if err := checkVacant(options.Path, options.Force); err != nil {
			return nil, err
		}
	}
	source, err := openSource(ctx, options.Dir, options.Sensors)
	if err != nil {
		return nil, err
	}
	defer source.close()
	encoder, err := options.Format.encoder(source)
	if err != nil {
		return nil, err
	}
	r := &recorder{Options: options, encoder: encoder, tally: newTally(source, options), merger: newMerger(source.streams, options.Duration)}
	if r.output, err = create(ctx, options, &r.tally.Manifest); err != nil {
		return nil, err
	}
	ending, err := recording.Failed, r.output.write(encoder.header())
	if err == nil {
		ending, err = r.follow(ctx, source.streams)
	}
	return r.finish(ending, err)
}

type recorder struct {
	Options
	merger  *merger
	encoder encoder
	output  *output
	tally   *tally

	began     time.Time
	saved     time.Time
	savedGaps int
	text      []byte
}

func (r *recorder) follow(ctx context.Context, streams []*stream) (recording.Ending, error) {
	following, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	arrivals := make(chan arrival)
	for i, s := range streams {
		go s.follow(following, i, arrivals)
	}
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	r.began, r.saved = time.Now(), time.Now()
	for {
		select {
		case <-ctx.Done():
			return r.drain(recording.Interrupted)
		case a := <-arrivals:
			r.merger.add(a)
			if a.err != nil && a.err != io.EOF {
				return recording.Failed, errors.Join(a.err, r.write(r.merger.take(true, r.rowsLeft())))
			} else if r.merger.allEnded() {
				return r.drain(recording.Unmounted)
			}
		case <-ticker.C:
			r.merger.tick()
			if err := r.write(r.merger.take(false, r.rowsLeft())); err != nil {
				return recording.Failed, err
			}
			if r.rowsLeft() == 0 {
				return recording.AtSamples, nil
			}
			if r.Duration > 0 && r.merger.reached(time.Since(r.began) >= r.Duration) {
				return r.drain(recording.AtDuration)
			}
			r.report()
		}
	}
}

func (r *recorder) rowsLeft() int64 {
	if r.Rows == 0 {
		return math.MaxInt64
	}
	return r.Rows - r.tally.Rows
}

// drain writes all that is in hand, and books what silent sensors still owe.
func (r *recorder) drain(ending recording.Ending) (recording.Ending, error) {
	if err := r.write(r.merger.take(true, r.rowsLeft())); err != nil || r.rowsLeft() == 0 {
		return ending, err
	}
	for i := range r.merger.lanes {
		if gap, ok := r.merger.tail(i, ending == recording.AtDuration); ok {
			r.tally.addGap(i, gap)
		}
	}
	return ending, nil
}

func (r *recorder) write(rows []row) error {
	if len(rows) == 0 {
		return nil
	}
	r.text = r.text[:0]
	for _, row := range rows {
		r.text = r.encoder.append(r.text, row)
	}
	if err := r.output.write(r.text); err != nil {
		return err
	}
	for _, row := range rows {
		r.tally.addRow(row)
	}
	return nil
}

func (r *recorder) report() {
	t := r.tally
	if age := time.Since(r.saved); age >= savePeriod || age >= gapSavePeriod && len(t.Gaps) > r.savedGaps {
		// If this fails, the last one stays, which is true as far as it goes.
		_ = r.output.describe(t.snapshot())
		r.saved, r.savedGaps = time.Now(), len(t.Gaps)
	}
	if r.Progress != nil {
		r.Progress(Progress{time.Since(r.began), t.Rows, t.Missing, r.output.size, r.merger.silent()})
	}
}

func (r *recorder) finish(ending recording.Ending, err error) (*recording.Manifest, error) {
	m := r.tally.snapshot()
	if closing := r.output.close(); err == nil {
		err = closing
	}
	cutShort := ending == recording.Unmounted && (r.Duration > 0 || r.Rows > 0 && m.Rows < r.Rows)
	switch {
	case err != nil:
		ending = recording.Failed
	case cutShort:
		err = fmt.Errorf("%s was unmounted before the recording reached its limit", r.Dir)
	case m.Rows == 0:
		err = errors.New("the recording ended before its first sample")
	}
	if m.Ended, m.Whole = ending, err == nil && m.Missing == 0; err != nil {
		m.Error = err.Error()
	}
	if saving := r.output.describe(m); err == nil {
		err = saving
	}
	return m, err
}
