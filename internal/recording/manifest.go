package recording

import (
	"encoding/json"
	"fmt"
	"os"

	"emotionfs/internal/textfile"
)

const (
	// ManifestVersion rises only if a field changes its meaning.
	ManifestVersion = 1
	// MaxListed is the most gaps, or changes of rate, that a Manifest lists.
	MaxListed = 10_000
	// CountsUnit stands for the unit of values that have no scale.
	CountsUnit = "counts"

	maxManifestSize = 16 << 20
)

// A Manifest is the FILE.json beside a recording. Users keep these, so a field
// never goes away; docs/recording.md describes each.
type Manifest struct {
	Version int    `json:"format_version"`
	Format  string `json:"format"`
	Program string `json:"program"`

	Whole   bool   `json:"whole"`
	Ended   Ending `json:"ended"`
	Error   string `json:"error,omitempty"`
	Rows    int64  `json:"rows"`
	Missing int64  `json:"missing"`
	Late    int64  `json:"late_rows"`
	StartNs int64  `json:"start_ns"`
	EndNs   int64  `json:"end_ns"`

	Board     string   `json:"board"`
	Adapter   string   `json:"adapter"`
	Firmware  string   `json:"firmware"`
	Transport string   `json:"transport"`
	Settings  string   `json:"settings_ucf"`
	Sensors   []Sensor `json:"sensors"`

	MissingByCause map[string]int64 `json:"missing_by_cause"`
	GapsNotListed  int64            `json:"gaps_not_listed"`
	Gaps           []Gap            `json:"gaps"`
}

// An Ending is why a recording stopped.
type Ending string

// Only the last two leave a recording that cannot be whole.
const (
	AtDuration  Ending = "duration"
	AtSamples   Ending = "samples"
	Interrupted Ending = "interrupted"
	Unmounted   Ending = "unmounted"
	Failed      Ending = "error"
	Unfinished  Ending = "unfinished" // still running, or killed
)

// A Sensor is one stream of a recording.
type Sensor struct {
	Folder      string            `json:"folder"`
	Name        string            `json:"name"`
	Units       map[string]string `json:"units"` // by column
	NominalHz   float64           `json:"nominal_hz,omitempty"`
	MeasuredHz  float64           `json:"measured_hz,omitempty"`
	LongestNs   int64             `json:"longest_interval_ns,omitempty"` // that is no gap
	RateChanges []RateChange      `json:"rate_changes,omitempty"`
	Samples     int64             `json:"samples"`
	Missing     int64             `json:"missing"`
}

// A RateChange is the first sample at a new rate.
type RateChange struct {
	AtNs      int64   `json:"at_ns"`
	NominalHz float64 `json:"nominal_hz"`
}

// A Gap is a run of missing samples.
type Gap struct {
	Sensor   string `json:"sensor,omitempty"`
	AfterNs  int64  `json:"after_ns"`
	BeforeNs int64  `json:"before_ns"`
	Samples  int64  `json:"samples"`
	Cause    string `json:"cause,omitempty"`
}

// ManifestPath is where the Manifest of the recording at path is.
func ManifestPath(path string) string { return path + ".json" }

// ReadManifest reads the one beside the recording at path.
func ReadManifest(path string) (*Manifest, error) {
	path = ManifestPath(path)
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() || info.Size() > maxManifestSize {
		return nil, fmt.Errorf("%s is not a file of at most %d MiB", path, maxManifestSize>>20)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var m Manifest
	if err := json.Unmarshal(textfile.Decode(data), &m); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if m.Version != ManifestVersion {
		return nil, fmt.Errorf("%s has format_version %d, and this release reads %d", path, m.Version, ManifestVersion)
	}
	return &m, nil
}
