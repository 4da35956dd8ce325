package recording

import (
	"math"
	"strings"
)

// A Quantity is what a channel measures.
type Quantity struct {
	Name    string // IIO's
	HasAxes bool
	Unit    string // IIO's

	aliases []string           // what other programs call it
	units   map[string]float64 // in lower case; how much of Unit each is

	// MEMS Studio's name and unit for it, and its bit of the new_data column.
	studioName, studioUnit string
	studioBit              uint64
}

const (
	// Gravity is one g in m/s².
	Gravity = 9.80665
	// Degree is one in radians.
	Degree = math.Pi / 180
)

// The quantities that a recording can hold.
var (
	Accel = &Quantity{
		Name: "accel", HasAxes: true, Unit: "m/s²", aliases: []string{"a", "acc", "acc_l", highG},
		units:      map[string]float64{"mg": Gravity / 1000, "g": Gravity, "m/s²": 1, "m/s2": 1, "m/s^2": 1},
		studioName: "acc", studioUnit: "mg", studioBit: 0x08,
	}
	AngularRate = &Quantity{
		Name: "anglvel", HasAxes: true, Unit: "rad/s", aliases: []string{"g", "gyr", "gyro"},
		// Some of ST's files misspell dps.
		units:      map[string]float64{"mdps": Degree / 1000, "dps": Degree, "dsp": Degree, "deg/s": Degree, "°/s": Degree, "rad/s": 1},
		studioName: "gyro", studioUnit: "mdps", studioBit: 0x10,
	}
	MagneticField = &Quantity{
		Name: "magn", HasAxes: true, Unit: "gauss", aliases: []string{"m", "mag"},
		units:      map[string]float64{"mg": 1e-3, "mgauss": 1e-3, "g": 1, "gauss": 1, "ut": 1e-2},
		studioName: "mag", studioUnit: "mG", studioBit: 0x20,
	}
	Pressure = &Quantity{
		Name: "pressure", Unit: "kPa", aliases: []string{"p", "press"},
		units:      map[string]float64{"hpa": 0.1, "mbar": 0.1, "kpa": 1, "pa": 1e-3},
		studioName: "press", studioUnit: "hPa", studioBit: 0x01,
	}
	Humidity = &Quantity{
		Name: "humidityrelative", Unit: "m%", aliases: []string{"h", "hum", "humidity"},
		units:      map[string]float64{"%": 1000, "%rh": 1000, "rh%": 1000},
		studioName: "hum", studioUnit: "%", studioBit: 0x04,
	}
	Temperature = &Quantity{
		Name: "temp", Unit: "m°C", aliases: []string{"t", "temperature"},
		units:      map[string]float64{"c": 1000, "°c": 1000, "degc": 1000},
		studioName: "temp", studioUnit: "C", studioBit: 0x02,
	}
	// Unnamed is the bare X, Y and Z of a *debug log.
	Unnamed = &Quantity{HasAxes: true}

	quantities = []*Quantity{Accel, AngularRate, MagneticField, Pressure, Humidity, Temperature}
)

// highG is MEMS Studio's name for a part's second accelerometer, and highGBit
// its bit of the new_data column.
const (
	highG    = "acc_h"
	highGBit = 0x800
)

// A Channel is one axis of a quantity.
type Channel struct {
	Quantity *Quantity
	Axis     int // 0 for x, and where there are no axes
}

// Name is the channel's column in buffer.csv.
func (c Channel) Name() string { return c.nameFrom(c.Quantity.Name) }

func (c Channel) nameFrom(stem string) string {
	if !c.Quantity.HasAxes {
		return stem
	}
	return strings.TrimPrefix(stem+"_"+"xyz"[c.Axis:c.Axis+1], "_")
}

// ChannelNamed is the reverse of Name.
func ChannelNamed(name string) (Channel, bool) {
	c := parseColumn(name)
	return c.Channel, c.role == values
}

// A StudioColumn is how MEMS Studio logs a channel.
type StudioColumn struct {
	Name     string
	Factor   float64 // from IIO's unit
	Decimals int
	Bit      uint64 // of new_data
}

// Studio translates a channel.
func (c Channel) Studio() StudioColumn {
	q, decimals := c.Quantity, 3
	if q == Pressure { // whose count is 1/4096 hPa
		decimals = 5
	}
	return StudioColumn{c.nameFrom(q.studioName) + "[" + q.studioUnit + "]", 1 / q.units[strings.ToLower(q.studioUnit)], decimals, q.studioBit}
}
