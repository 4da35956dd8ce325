package analysis

// maxSpans is about twice the width of a plot in pixels.
const maxSpans = 2048

// A span is the range of the samples in a short time.
type span struct {
	time     int64 // of the first, in nanoseconds from the recording's first row
	min, max float64
	afterGap bool
}

// A trace is a channel's outline. Its spans double in width as it grows.
type trace struct {
	spans []span
	width int64
	end   int64 // of the newest span
}

// add takes samples without a gap among them.
func (t *trace) add(times []int64, values []float64, afterGap bool) {
	for i, value := range values {
		if times[i] >= t.end || len(t.spans) == 0 {
			t.begin(span{times[i], value, value, afterGap && i == 0})
		} else if s := &t.spans[len(t.spans)-1]; value < s.min {
			s.min = value
		} else if value > s.max {
			s.max = value
		}
	}
}

func (t *trace) begin(s span) {
	t.width = max(t.width, 1)
	t.spans = append(t.spans, s)
	for len(t.spans) > maxSpans {
		t.width *= 2
		merged := t.spans[:1]
		for _, s := range t.spans[1:] {
			if last := &merged[len(merged)-1]; s.time/t.width <= last.time/t.width {
				last.min, last.max = min(last.min, s.min), max(last.max, s.max)
			} else {
				merged = append(merged, s)
			}
		}
		t.spans = merged
	}
	t.end = (s.time/t.width + 1) * t.width
}
