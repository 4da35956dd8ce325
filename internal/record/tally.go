package record

import (
	"emotionfs/internal/recording"
)

// A tally keeps the manifest of the rows that have been written.
type tally struct {
	recording.Manifest
	clocks []clock // by sensor
}

// A clock measures a sensor's rate, until that is changed.
type clock struct {
	last    int64
	regular stretch
}

func newTally(s *source, options Options) *tally {
	t := &tally{clocks: make([]clock, len(s.streams)), Manifest: recording.Manifest{
		Version: recording.ManifestVersion, Format: string(options.Format), Program: options.Program, Ended: recording.Unfinished,
		Board: s.model, Adapter: s.adapter, Firmware: s.firmware, Transport: s.transport, Settings: s.settings,
		MissingByCause: map[string]int64{}, Gaps: []recording.Gap{},
	}}
	for _, stream := range s.streams {
		sensor := recording.Sensor{Folder: stream.folder, Name: stream.name, NominalHz: stream.nominalHz, Units: map[string]string{}}
		for _, c := range stream.columns {
			sensor.Units[c.name] = c.unit
		}
		t.Sensors = append(t.Sensors, sensor)
	}
	return t
}

func (t *tally) addRow(r row) {
	if t.Rows++; t.Rows == 1 {
		t.StartNs = r.time
	} else if r.time <= t.EndNs {
		t.Late++
	}
	t.EndNs = max(t.EndNs, r.time)
	for i, s := range r.samples {
		if s != nil {
			t.addSample(i, s)
		}
	}
}

func (t *tally) addSample(index int, s *sample) {
	sensor, c := &t.Sensors[index], &t.clocks[index]
	switch {
	case s.lapse != nil:
		for _, gap := range s.lapse.gaps {
			t.addGap(index, gap)
		}
		if s.lapse.newHz > 0 && len(sensor.RateChanges) < recording.MaxListed {
			sensor.RateChanges = append(sensor.RateChanges, recording.RateChange{AtNs: s.time, NominalHz: s.lapse.newHz})
		}
	case sensor.Samples > 0 && len(sensor.RateChanges) == 0:
		c.regular.add(s.time - c.last)
	}
	sensor.Samples, c.last = sensor.Samples+1, s.time
}

func (t *tally) addGap(index int, gap recording.Gap) {
	sensor := &t.Sensors[index]
	gap.Sensor = sensor.Folder
	sensor.Missing += gap.Samples
	t.Missing += gap.Samples
	t.MissingByCause[gap.Cause] += gap.Samples
	if len(t.Gaps) < recording.MaxListed {
		t.Gaps = append(t.Gaps, gap)
	} else {
		t.GapsNotListed++
	}
}

// snapshot is good until the next row.
func (t *tally) snapshot() *recording.Manifest {
	for i, c := range t.clocks {
		if c.regular.intervals > 0 {
			t.Sensors[i].MeasuredHz, t.Sensors[i].LongestNs = 1e9/c.regular.period(), c.regular.most
		}
	}
	return &t.Manifest
}
