package analysis

import (
	"emotionfs/internal/recording"
	"emotionfs/internal/spectrum"
)

// A Report is what analyze --json prints; docs/analysis.md describes each field.
// Figures are in IIO's units. One that is not known is nil, with a reason.
type Report struct {
	Title   string   `json:"title,omitempty"`
	Samples int64    `json:"samples"`
	RateHz  *float64 `json:"rate_hz,omitempty"`
	Seconds *float64 `json:"duration_s,omitempty"`
	Missing *int64   `json:"missing,omitempty"`

	GapCount int64           `json:"gap_count"`
	Gaps     []recording.Gap `json:"gaps"` // the first maxListedGaps

	Channels map[string]*Channel `json:"channels"`
	ordered  []*Channel          // as in the file

	Skipped []string `json:"skipped_columns"`
	Notes   []string `json:"notes"`
}

// A Channel is the figures of one column.
type Channel struct {
	name     string
	quantity *recording.Quantity // nil for counts

	Unit    string   `json:"unit"`
	Samples int64    `json:"samples"`
	RateHz  *float64 `json:"rate_hz,omitempty"`
	Missing *int64   `json:"missing,omitempty"`

	Mean float64  `json:"mean"`
	Std  *float64 `json:"std,omitempty"`
	Min  float64  `json:"min"`
	Max  float64  `json:"max"`

	NoiseDensity  *float64        `json:"noise_density,omitempty"`
	NoiseBandHz   []float64       `json:"noise_band_hz,omitempty"`
	PeakHz        *float64        `json:"peak_hz,omitempty"`
	PeakAmplitude *float64        `json:"peak_amplitude,omitempty"`
	Peaks         []spectrum.Peak `json:"peaks,omitempty"`
	Segment       int             `json:"segment_samples,omitempty"`

	BiasInstability *float64     `json:"bias_instability,omitempty"`
	BiasTau         *float64     `json:"bias_instability_tau_s,omitempty"`
	BiasIsLimit     bool         `json:"bias_instability_is_limit,omitempty"`
	Allan           []AllanPoint `json:"allan,omitempty"`

	Omitted map[Figure]string `json:"omitted,omitempty"` // why

	// For the picture, with times from the recording's first row.
	density spectrum.Density
	trace   []span
	gaps    []recording.Gap
}

// A Figure is the name in JSON of one that may be left out.
type Figure string

// Figures, in the order of the table.
const (
	Std             Figure = "std"
	NoiseDensity    Figure = "noise_density"
	Peak            Figure = "peak_hz"
	BiasInstability Figure = "bias_instability"
)

func (c *Channel) omit(reason string, figures ...Figure) {
	if c.Omitted == nil {
		c.Omitted = map[Figure]string{}
	}
	for _, figure := range figures {
		c.Omitted[figure] = reason
	}
}
