package sim

import (
	"cmp"
	"math"
)

// The LIS2DW12 and LSM6 families have a detector for each event.

// An event indexes the tables of a dedicatedMap.
type event int

const (
	onWakeUp event = iota
	onFreeFall
	onSingleTap
	onDoubleTap
	onOrientation
	eventKinds
)

// flags holds a bit for each event in one register.
type flags struct {
	reg  byte
	bits [eventKinds]byte
}

func (f flags) of(e event) field { return field{f.reg, f.bits[e]} }

// A dedicatedMap locates a family's detectors. Fields that sit alike in all of
// them are given by their register alone.
type dedicatedMap struct {
	enable, latch, promptClear field

	wakeThreshold, wakeDuration, fall, tapTimes, sixD byte
	wakeStep                                          func(r *registers, fullScale float64) float64
	wakeHighPass                                      field
	fallFactor                                        float64 // on the usual thresholds; default 1
	tapAxes, tapThresholds                            [3]field

	sources    [eventKinds]byte // 0 for an event that the part lacks
	int1, int2 flags
	summary    flags
	copies     []flags
}

// only returns the map of a part that has just some of the events.
func (m dedicatedMap) only(events ...event) dedicatedMap {
	var sources [eventKinds]byte
	for _, e := range events {
		sources[e] = m.sources[e]
	}
	m.sources = sources
	return m
}

func (m dedicatedMap) detectors() (detectors []detectorModel) {
	for e := range eventKinds {
		if m.sources[e] == 0 {
			continue
		}
		d := detectorModel{
			rule:   func(r *registers, fullScale float64) rule { return m.rule(e, r, fullScale) },
			routes: routedBy(m.int1.of(e), m.int2.of(e)), source: m.sources[e], summary: m.summary.of(e),
			latch: m.latch, latchesIfPin: true, promptClear: m.promptClear,
		}
		for _, f := range m.copies {
			d.copies = append(d.copies, f.of(e))
		}
		detectors = append(detectors, d)
	}
	return detectors
}

// rule takes a detector to be off while it is neither set up nor routed.
func (m *dedicatedMap) rule(e event, r *registers, fullScale float64) rule {
	inUse := func(settings field) bool {
		return r.isSet(settings) || r.isSet(m.int1.of(e)) || r.isSet(m.int2.of(e))
	}
	wakeThreshold, angle := field{m.wakeThreshold, 0x3F}, field{m.sixD, 0x60}
	switch {
	case !r.allows(m.enable):
	case e == onWakeUp && inUse(wakeThreshold):
		threshold := float64(r.get(wakeThreshold)) * m.wakeStep(r, fullScale)
		return wakeUp{r.filteredIf(m.wakeHighPass, slope), threshold, int(r.get(field{m.wakeDuration, 0x60}))}
	case e == onFreeFall && inUse(field{m.fall, 0xFF}):
		threshold := table(field{m.fall, 0x07}, 156, 219, 250, 312, 344, 406, 469, 500)(r) * cmp.Or(m.fallFactor, 1)
		return freeFall{reading{unfiltered}, threshold, int(r.get(field{m.wakeDuration, 0x80})<<5 | r.get(field{m.fall, 0xF8}))}
	case e == onOrientation && inUse(angle):
		threshold := 1000 * math.Sin(table(angle, 80, 70, 60, 50)(r)*math.Pi/180)
		return orientation{threshold: uniform(threshold), enabled: allDirections &^ maskIf(r.isSet(field{m.sixD, 0x80}), zDirections)}
	case e == onSingleTap || e == onDoubleTap:
		return m.tapRule(e == onDoubleTap, r, fullScale)
	}
	return nil
}

func (m *dedicatedMap) tapRule(second bool, r *registers, fullScale float64) rule {
	samples := func(mask byte, step int) int { return max(int(r.get(field{m.tapTimes, mask}))*step, step/2) }
	taps := tapping{
		reading: reading{slope}, threshold: r.vector(m.tapThresholds, fullScale/32),
		flag: 0x20, pairs: r.isSet(field{m.wakeThreshold, 0x80}), second: second,
		longest: samples(0x03, 8), dead: samples(0x0C, 4), window: samples(0xF0, 32), deadAfterLongest: true,
	}
	if second {
		taps.flag = 0x10
	}
	for axis, enable := range m.tapAxes {
		taps.axisBits[axis] = maskIf(r.isSet(enable), 0x04>>axis)
	}
	if taps.axisBits == [3]byte{} {
		return nil
	}
	return taps
}

var (
	summaryBits = [eventKinds]byte{0x02, 0x01, 0x04, 0x08, 0x10}
	lsm6Routes  = [eventKinds]byte{0x20, 0x10, 0x40, 0x08, 0x04}
)

var lis2dw12Events = dedicatedMap{
	enable: field{0x3F, 0x20}, latch: field{0x22, 0x10},
	wakeThreshold: 0x34, wakeDuration: 0x35, fall: 0x36, tapTimes: 0x33, sixD: 0x30, wakeStep: shareOfRange(64),
	tapAxes:       [3]field{{0x32, 0x80}, {0x32, 0x40}, {0x32, 0x20}},
	tapThresholds: [3]field{{0x30, 0x1F}, {0x31, 0x1F}, {0x32, 0x1F}},
	sources:       [eventKinds]byte{0x38, 0x38, 0x39, 0x39, 0x3A},
	int1:          flags{0x23, [eventKinds]byte{0x20, 0x10, 0x40, 0x08, 0x80}},
	summary:       flags{0x3B, summaryBits},
	copies: []flags{
		{0x27, [eventKinds]byte{0x40, 0x02, 0x08, 0x10, 0x04}},
		{0x37, [eventKinds]byte{0x00, 0x02, 0x08, 0x10, 0x04}},
	},
}

func lsm6ds3Events() dedicatedMap {
	return dedicatedMap{
		latch:         field{0x58, 0x01},
		wakeThreshold: 0x5B, wakeDuration: 0x5C, fall: 0x5D, tapTimes: 0x5A, sixD: 0x59,
		wakeStep: shareOfRange(64), wakeHighPass: field{0x58, 0x10},
		tapAxes: [3]field{{0x58, 0x08}, {0x58, 0x04}, {0x58, 0x02}}, tapThresholds: sameField(0x59, 0x1F),
		sources: [eventKinds]byte{0x1B, 0x1B, 0x1C, 0x1C, 0x1D},
		int1:    flags{0x5E, lsm6Routes}, int2: flags{0x5F, lsm6Routes},
	}
}

func lsm6dslEvents() dedicatedMap {
	m := lsm6ds3Events()
	m.enable = field{0x58, 0x80}
	return m
}

func lsm6dsoEvents() dedicatedMap {
	m := lsm6dslEvents()
	m.latch, m.promptClear, m.wakeHighPass = field{0x56, 0x01}, field{0x56, 0x40}, field{0x56, 0x10}
	m.wakeStep = func(r *registers, fullScale float64) float64 { return fullScale / table(field{0x5C, 0x10}, 64, 256)(r) }
	m.tapAxes = [3]field{{0x56, 0x08}, {0x56, 0x04}, {0x56, 0x02}}
	m.tapThresholds = [3]field{{0x57, 0x1F}, {0x58, 0x1F}, {0x59, 0x1F}}
	m.summary = flags{0x1A, summaryBits}
	return m
}

func lsm6dsvEvents() dedicatedMap {
	m := lsm6dsoEvents()
	m.enable, m.promptClear = field{0x50, 0x80}, field{}
	m.wakeStep = func(r *registers, _ float64) float64 {
		return table(field{0x54, 0x70}, 7.8125, 15.625, 31.25, 62.5, 125, 250, 250, 250)(r)
	}
	m.sources = [eventKinds]byte{0x45, 0x45, 0x46, 0x46, 0x47}
	m.summary = flags{0x1D, [eventKinds]byte{0x02, 0x01, 0x04, 0x04, 0x10}}
	return m
}
