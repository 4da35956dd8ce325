package analysis

import "emotionfs/internal/recording"

// A unit is one that datasheets use.
type unit struct {
	name   string
	factor float64 // from IIO's unit
}

// units is how datasheets state the figures of a quantity.
type units struct {
	title              string
	level, noise, bias unit
}

const (
	perG      = 1 / recording.Gravity
	perDegree = 1 / recording.Degree
)

var datasheetUnits = map[*recording.Quantity]units{
	recording.Accel:         {"Acceleration", unit{"mg", 1e3 * perG}, unit{"µg/√Hz", 1e6 * perG}, unit{"µg", 1e6 * perG}},
	recording.AngularRate:   {"Angular rate", unit{"mdps", 1e3 * perDegree}, unit{"mdps/√Hz", 1e3 * perDegree}, unit{"°/h", 3600 * perDegree}},
	recording.MagneticField: {"Magnetic field", unit{"mgauss", 1e3}, unit{"µgauss/√Hz", 1e6}, unit{"µgauss", 1e6}},
	recording.Pressure:      {"Pressure", unit{"hPa", 10}, unit{"Pa/√Hz", 1e3}, unit{"Pa", 1e3}},
	recording.Humidity:      {"Humidity", unit{"%RH", 1e-3}, unit{"%RH/√Hz", 1e-3}, unit{"%RH", 1e-3}},
	recording.Temperature:   {"Temperature", unit{"°C", 1e-3}, unit{"°C/√Hz", 1e-3}, unit{"°C", 1e-3}},
	nil:                     {"Output", unit{"counts", 1}, unit{"counts/√Hz", 1}, unit{"counts", 1}},
}

func (c *Channel) units() units { return datasheetUnits[c.quantity] }

// groups sorts the channels by quantity, in the order of the file.
func (r *Report) groups() [][]*Channel {
	var groups [][]*Channel
	place := map[*recording.Quantity]int{}
	for _, c := range r.ordered {
		if _, seen := place[c.quantity]; !seen {
			place[c.quantity], groups = len(groups), append(groups, nil)
		}
		groups[place[c.quantity]] = append(groups[place[c.quantity]], c)
	}
	return groups
}
