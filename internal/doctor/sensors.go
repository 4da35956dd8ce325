package doctor

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"math"
	"slices"
	"strconv"
	"time"

	"emotionfs/internal/iio"
)

const (
	gravity = 9.80665
	// A measurement lasts for listenTime, or for as long as minSamples take.
	listenTime = 2 * time.Second
	minSamples = 8
	// Some parts run 5% off their nominal rate, and offsets reach 0.1 g.
	rateTolerance, gravityTolerance = 0.1, 0.1
)

// checkSensors measures each sensor in turn, and returns the longest period.
func (p *patient) checkSensors(ctx context.Context) (longest time.Duration) {
	running, stop := context.WithCancel(ctx)
	stopped := make(chan error, 1)
	go func() { stopped <- p.engine.Run(running) }()
	for _, d := range p.engine.Devices() {
		if d.Buffer != nil && d.Folder != "imu" && ctx.Err() == nil {
			longest = max(longest, p.checkSensor(ctx, d))
		}
	}
	stop()
	<-stopped
	if err := p.engine.Rest(context.WithoutCancel(ctx)); err != nil {
		p.say(Warning, "board", "%v", err)
	}
	p.say(Note, "wire", "%d frames, %d resyncs, %d timeouts, %d samples missed, %d restores",
		p.stats.Frames.Load(), p.stats.Resyncs.Load(), p.stats.Timeouts.Load(), p.stats.Missed.Load(), p.stats.Restores.Load())
	return longest
}

func (p *patient) checkSensor(ctx context.Context, d *iio.Device) (period time.Duration) {
	rows, nominal, err := record(ctx, d)
	if err != nil {
		p.say(Failure, d.Folder, "%v", err)
		return 0
	}
	p.checkTransport(ctx, d.Folder)
	// The later half, by when the timestamps follow the sensor.
	var intervals []float64
	for i := len(rows) / 2; i < len(rows); i++ {
		intervals = append(intervals, rows[i][0]-rows[i-1][0])
	}
	slices.Sort(intervals)
	period = time.Duration(intervals[len(intervals)/2])
	switch hz := 1 / period.Seconds(); {
	case nominal == 0:
		p.say(Note, d.Folder+" rate", "%.4g Hz", hz)
		return period
	case math.Abs(hz/nominal-1) <= rateTolerance:
		p.say(Fine, d.Folder+" rate", "%.4g Hz, nominally %v (%+.1f%%)", hz, nominal, 100*(hz/nominal-1))
	default:
		p.say(Warning, d.Folder+" rate", "%.4g Hz, nominally %v; rely on the timestamps, and please report this", hz, nominal)
	}

	if d.Folder != "accel" || len(rows[0]) < 1+3 {
		p.say(Note, d.Folder+" value", "%.6g", rows[len(rows)-1][1:])
		return period
	}
	var magnitude float64
	for _, row := range rows {
		magnitude += math.Sqrt(row[1]*row[1]+row[2]*row[2]+row[3]*row[3]) / float64(len(rows))
	}
	if math.Abs(magnitude/gravity-1) <= gravityTolerance {
		p.say(Fine, "gravity", "%.2f m/s²", magnitude)
	} else {
		p.say(Warning, "gravity", "%.2f m/s² instead of %.2f; keep the board still, and check the part's name, since parts of other ranges share a WHO_AM_I", magnitude, gravity)
	}
	return period
}

// record reads a sensor's stream for a while. nominal is 0 if it has no rate.
func record(ctx context.Context, d *iio.Device) (rows [][]float64, nominal float64, err error) {
	stream, err := d.Buffer.Open(ctx, iio.CSV)
	if err != nil {
		return nil, 0, err
	}
	defer stream.Close()
	length := listenTime
	if i := slices.IndexFunc(d.Attrs, func(a iio.Attr) bool { return a.Name == "sampling_frequency" }); i >= 0 {
		text, err := d.Attrs[i].Read(ctx)
		if err == nil {
			nominal, err = strconv.ParseFloat(text, 64)
		}
		if err != nil {
			return nil, 0, err
		}
		length = max(length, time.Duration(2*minSamples/max(nominal, 0.5)*float64(time.Second)))
	}

	listening, cancel := context.WithTimeout(ctx, length+startTime(nominal))
	defer cancel()
	var text []byte
	for chunk := make([]byte, 1<<20); err == nil; {
		var n int
		n, err = stream.Read(listening, chunk)
		text = append(text, chunk[:n]...)
	}
	if !errors.Is(err, context.DeadlineExceeded) {
		return nil, 0, err
	}
	lines, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil || len(lines) <= minSamples/2 {
		return nil, 0, errors.New("next to no samples came; check that the adapter is seated, and please report this")
	}
	for _, cells := range lines[1:] {
		row := make([]float64, len(cells))
		for i := range cells {
			if row[i], err = strconv.ParseFloat(cells[i], 64); err != nil {
				return nil, 0, err
			}
		}
		rows = append(rows, row)
	}
	return rows, nominal, nil
}

// startTime allows for a sensor to settle, and for its frames to be proven.
func startTime(hz float64) time.Duration {
	const periods = 16
	if hz == 0 {
		return 0
	}
	return time.Duration(periods / max(hz, 0.5) * float64(time.Second))
}
