package part

import (
	"maps"
	"slices"
	"time"
)

// family makes a chip's row of its map.
type family func(*Map) Chip

// rows has a family for each of a part's devices on the bus, in its map's order.
var rows = map[string][]family{
	"LIS3LV02DL": {lis3lv02dl},
	"LIS302DL":   {lis302dl},
	"LIS331DL":   {lis302dl},
	"LIS33DE":    {lis302dl},
	"LIS331DLH":  {lis331(0.0625, 0.125, 0.24375)},
	"LIS331HH":   {lis331(0.1875, 0.375, 0.75)},
	"AIS328DQ":   {lis331(0.06125, 0.121875, 0.244375)},
	"IIS328DQ":   {lis331(0.06125, 0.121875, 0.244375)},
	"AIS3624DQ":  {lis331(0.18125, 0.36875, 0.73125)},
	"H3LIS331DL": {lis331(3.0625, 6.125, 12.1875)},
	"H3LIS200DL": {h3lis200dl},
	"H3LIS100DL": {h3lis100dl},
	"LIS3DH":     {lis3dh},
	"LIS2DH":     {lis3dh},
	"LIS2DH12":   {lis3dh},
	"IIS2DH":     {iis2dh},
	"LIS2DE12":   {lis2de12},
	"LIS2DM":     {lis2de12},
	"LIS3DSH":    {lis3dsh},
	"LIS2HH12":   {lis2hh12},
	"LIS2DW12":   {lis2dw12},
	"IIS2DLPC":   {lis2dw12},
	"LIS2DTW12":  {lis2dw12},
	"LIS2DS12":   {lis2ds12},
	"LIS2DU12":   {lis2du12},
	"LIS2DUX12":  {lis2dux12},
	"LIS2DUXS12": {lis2dux12},
	"IIS3DWB":    {iis3dwb},
	"IIS2ICLX":   {iis2iclx},
	"LIS3DHH":    {lis3dhh},
	"IIS3DHHC":   {lis3dhh},

	"L3GD20":   {l3gd20},
	"L3GD20H":  {l3gd20h},
	"I3G4250D": {i3g4250d},
	"A3G4250D": {a3g4250d},

	"LSM6DS3":    {lsm6ds3},
	"LSM6DS3H":   {lsm6ds3},
	"LSM6DSL":    {lsm6dsl},
	"ISM330DLC":  {ism330dlc},
	"LSM6DSM":    {lsm6dsl},
	"LSM6DSO":    {lsm6dso},
	"LSM6DSOX":   {lsm6dso},
	"LSM6DSO32":  {lsm6dso32},
	"ASM330LHH":  {lsm6dso},
	"LSM6DSR":    {lsm6dsr},
	"LSM6DSRX":   {lsm6dsr},
	"ISM330DHCX": {lsm6dsr},
	"LSM6DSV":    {lsm6dsv},
	"LSM6DSV16X": {lsm6dsv},
	"LSM330D":    {lis3dh, l3g},
	"LSM9DS0":    {lsm9ds0Compass, lsm9ds0Gyro},
	"LSM9DS1":    {lsm9ds1Inertial, lsm9ds1Magn},

	"LIS3MDL":    {lis3mdl},
	"LIS2MDL":    {lis2mdl},
	"IIS2MDC":    {lis2mdl},
	"LSM303AGR":  {lsm303agrAccel.with(onThreeWires), lis2mdl.with(withoutTemp)},
	"LSM303DLHC": {lis3dh, lsm303dlhcMagn},
	"LSM303DLH":  {lis331(0.0625, 0.125, 0.24375), lsm303dlhMagn},
	"LSM303C":    {lis2hh12.with(withoutTemp).with(onThreeWires), lsm303cMagn.with(onThreeWires)},
	"LSM303AH":   {lis2ds12, lis2mdl.with(withoutTemp)},
	"ISM303DAC":  {lis2ds12, lis2mdl.with(withoutTemp)},

	"LPS331AP": {lps331ap},
	"LPS25HB":  {lps25hb},
	"LPS22HB":  {lps22hb},
	"LPS22HH":  {lps22hh},
	"LPS22DF":  {lps22df},
	"LPS28DFW": {lps28dfw},
	"HTS221":   {hts221},
}

// Names lists the parts that have rows.
func Names() []string { return slices.Sorted(maps.Keys(rows)) }

// Chips builds a part's rows, one for each of its devices on the bus. It gives
// nil for a part that has none.
func Chips(name string) []Chip {
	if rows[name] == nil {
		return nil
	}
	var chips []Chip
	for i, m := range loadMaps(name) {
		c := rows[name][i](m)
		c.complete(m)
		chips = append(chips, c)
	}
	return chips
}

// complete adds what has the same name in every map, so that no family need say it.
func (c *Chip) complete(m *Map) {
	c.Part, c.Map, c.Bank = m.part, m, m.page
	if !c.ID.Exists() {
		c.ID = m.id
	}
	c.Reset = m.optional("sw_reset|soft_reset|soft_rst|swreset|sw_res|strt")
	c.Strobes = append(c.Strobes, m.present("boot|reboot", "one_shot|oneshot", "sw_por")...)
	c.ThreeWire = m.optional("sim|spi_enable")
	for i := range c.Sensors {
		s := &c.Sensors[i]
		s.BDU, s.Swap = m.optional("bdu"), m.optional("ble")
		if !s.SelfTest.Exists() {
			s.SelfTest = SelfTest{}
		}
		s.tuneByChoices()
	}
	for i := range c.Sensors {
		c.Sensors[i].Procedure = c.procedure(i)
	}
}

// The helpers below keep the families short.

const ms = time.Millisecond

// with is a sibling: f's row, changed by edit, which gets it and its first sensor.
func (f family) with(edit func(*Map, *Chip, *Sensor)) family {
	return func(m *Map) Chip {
		c := f(m)
		edit(m, &c, &c.Sensors[0])
		return c
	}
}

func withoutTemp(_ *Map, _ *Chip, s *Sensor) { s.Temp = nil }

// onThreeWires is for a chip whose SPI has no fourth wire. Over I²C the bit is harmless.
func onThreeWires(m *Map, c *Chip, _ *Sensor) { c.Bus = m.field("sim|spi_enable").Set() }

func xyz(first byte, bytes, shift int) Output {
	return Output{Regs: []byte{first, first + 2, first + 4}, Bytes: bytes, Shift: shift}
}

func word(reg byte, bytes, shift int) Output {
	return Output{Regs: []byte{reg}, Bytes: bytes, Shift: shift}
}

func temp25(reg byte, shift int) *Temp {
	return &Temp{Out: word(reg, 2, shift), PerDegree: 256, Zero: 25}
}

// ladder gives the frequencies consecutive codes from first on.
func ladder(odr Field, first byte, hz ...float64) []Rate {
	rates := make([]Rate, len(hz))
	for i := range hz {
		rates[i] = Rate{Hz: hz[i], When: []Setting{odr.Is(first + byte(i))}}
	}
	return rates
}

// given adds conditions to every rate.
func given(rates []Rate, conditions ...Setting) []Rate {
	rates = slices.Clone(rates)
	for i := range rates {
		rates[i].When = slices.Concat(rates[i].When, conditions)
	}
	return rates
}

// spans gives the sensitivities consecutive codes from 0 on.
func spans(gains ...float64) []Span { return coded([]byte{0, 1, 2, 3, 4}, gains...) }

func coded(codes []byte, gains ...float64) []Span {
	ranges := make([]Span, len(gains))
	for i := range gains {
		ranges[i] = Span{Code: codes[i], Gain: gains[i]}
	}
	return ranges
}

// waits is the usual settling: a sample after any change, and ST's waits after
// switching on and after a change of the self-test field.
func waits(start, selfTest time.Duration) settling {
	return settling{samples: 1, start: start, selfTest: selfTest}
}
