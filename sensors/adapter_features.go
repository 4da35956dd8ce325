package sensors

import (
	"slices"
	"strings"
)

// Features is what one sensor of an adapter offers beside its values.
type Features struct {
	Part   string `json:"part"`
	Sensor string `json:"sensor"` // its folder
	// Events has the kinds that events/stream can report, such as "wakeup".
	Events []string `json:"events"`
	// Controls names its filters and modes, such as "power_mode".
	Controls []string `json:"controls"`
	// SelfTest is "verdict", "no limits" for one that only measures, or "none".
	SelfTest string `json:"self_test"`
}

// Features has an entry for each sensor that has registers.
func (a Adapter) Features() []Features {
	all := []Features{}
	for _, c := range a.chips {
		for _, s := range c.Sensors {
			f := Features{Part: c.Part, Sensor: s.Kind.Folder(), Events: []string{}, Controls: []string{}}
			for _, kind := range s.Events().Kinds() {
				f.Events = append(f.Events, kind.String())
			}
			for _, choice := range s.Choices {
				f.Controls = append(f.Controls, strings.TrimSuffix(strings.TrimPrefix(choice.Name, "filter_"), "_3db_frequency"))
			}
			slices.Sort(f.Controls)
			switch {
			case s.Procedure == nil:
				f.SelfTest = "none"
			case s.Procedure.Limits == "":
				f.SelfTest = "no limits"
			default:
				f.SelfTest = "verdict"
			}
			all = append(all, f)
		}
	}
	return all
}
