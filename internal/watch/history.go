package watch

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// kept is how many samples a history holds at least: 39 s at 6660 Hz.
const kept = 1 << 18

// quantity is how a type of channel is shown.
type quantity struct {
	unit     string
	factor   float64 // from IIO's unit
	decimals int     // enough to show a quiet sensor's noise
}

var (
	counts     = quantity{"counts", 1, 2}
	quantities = map[string]quantity{
		"accel":            {"m/s²", 1, 4},
		"anglvel":          {"rad/s", 1, 5},
		"magn":             {"gauss", 1, 5},
		"pressure":         {"kPa", 1, 4},
		"humidityrelative": {"%RH", 1e-3, 3},
		"temp":             {"°C", 1e-3, 3},
	}
)

func (q quantity) format(value float64) string {
	return strconv.FormatFloat(value, 'f', q.decimals, 64) + " " + q.unit
}

// trace is one column of the stream.
type trace struct {
	name string
	quantity
	values []float64
}

// history is the newest samples of a stream. Its slices only grow or move to
// new arrays, so a frozen copy costs nothing and needs no lock.
type history struct {
	timed  bool    // false with the timestamp disabled: times are then of arrival
	times  []int64 // in nanoseconds
	traces []trace
}

func newHistory(header string, scaled bool) history {
	columns := strings.Split(header, ",")
	h := history{timed: columns[0] == "timestamp_ns"}
	if h.timed {
		columns = columns[1:]
	}
	for _, name := range columns {
		kind, _, _ := strings.Cut(name, "_")
		q, known := quantities[kind]
		if !scaled {
			q = counts
		} else if !known {
			q = quantity{"", 1, 6}
		}
		h.traces = append(h.traces, trace{name: name, quantity: q})
	}
	return h
}

// add appends a line of a stream that began at start. After an error the
// history is of no further use.
func (h *history) add(line string, start time.Time) (err error) {
	rest, field, at := line, "", int64(0)
	if h.timed {
		field, rest, _ = strings.Cut(rest, ",")
		at, err = strconv.ParseInt(field, 10, 64)
	} else {
		at = int64(time.Since(start))
	}
	good := err == nil && (len(h.times) == 0 || at >= h.times[len(h.times)-1])
	h.times = appendBounded(h.times, at)
	for i := range h.traces {
		t := &h.traces[i]
		field, rest, _ = strings.Cut(rest, ",")
		value, err := strconv.ParseFloat(field, 64)
		good = good && err == nil && math.Abs(value) <= math.MaxInt64 // which NaN is not
		t.values = appendBounded(t.values, value*t.factor)
	}
	if !good || rest != "" {
		return fmt.Errorf("%.40q is not the next sample", line)
	}
	return nil
}

func appendBounded[T int64 | float64](s []T, v T) []T {
	const slack = kept / 4
	if len(s) == kept+slack {
		s = append(make([]T, 0, kept+slack), s[slack:]...)
	}
	return append(s, v)
}

func (h history) frozen() history { return h.from(0) }

func (h history) from(first int) history {
	h.times, h.traces = h.times[first:], slices.Clone(h.traces)
	for i := range h.traces {
		h.traces[i].values = h.traces[i].values[first:]
	}
	return h
}

// firstWithin is the index of the oldest sample within span of the newest.
func (h history) firstWithin(span time.Duration) int {
	if len(h.times) == 0 {
		return 0
	}
	first, _ := slices.BinarySearch(h.times, h.times[len(h.times)-1]-int64(span))
	return first
}

// last returns the samples within span of the newest.
func (h history) last(span time.Duration) history {
	h = h.from(h.firstWithin(span))
	if n := int64(len(h.times)); !h.timed && n > 1 {
		// Samples arrive in bursts, but were taken evenly.
		start, elapsed := h.times[0], float64(h.times[n-1]-h.times[0])
		h.times = make([]int64, n)
		for i := range n {
			h.times[i] = start + int64(elapsed*float64(i)/float64(n-1))
		}
	}
	return h
}

// rate is how many samples a second have come lately, or 0 if unknown.
func (h history) rate() float64 {
	const lately, fewest = 2 * time.Second, 4
	times := h.times[min(h.firstWithin(lately), max(0, len(h.times)-fewest)):]
	if len(times) < 2 || times[0] == times[len(times)-1] {
		return 0
	}
	return float64(len(times)-1) / time.Duration(times[len(times)-1]-times[0]).Seconds()
}

// meanAndRMS gives the mean, and the root mean square of what is left without it.
func meanAndRMS(values []float64) (mean, rms float64) {
	for _, v := range values {
		mean += v
	}
	mean /= float64(len(values))
	for _, v := range values {
		rms += (v - mean) * (v - mean)
	}
	return mean, math.Sqrt(rms / float64(len(values)))
}
