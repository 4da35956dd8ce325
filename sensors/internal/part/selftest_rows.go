package part

// trial is what ST's self-test example for a part says. Its waits are in the
// part's settling.
type trial struct {
	hz       float64
	span     int      // index into Ranges
	set      []string // fields that it sets to 1
	negative bool     // the direction that it tests
	signs    []byte   // the sign field's codes, on a part that tests both
	samples  int
	min, max [3]float64 // in ST's unit
	source   string
}

type trialsByKind map[Kind]trial

func each(limit float64) [3]float64 { return [3]float64{limit, limit, limit} }

func example(hz float64, span int, least, most [3]float64, set ...string) trial {
	return trial{hz: hz, span: span, min: least, max: most, set: set, samples: 5, source: "ST's example program for the part"}
}

func (t trial) downwards() trial {
	t.negative = true
	return t
}

func (t trial) with(edit func(*trial)) trial {
	edit(&t)
	return t
}

func lis2mdlTrial(set ...string) trial {
	return example(100, 0, each(15), each(500), append(set, "comp_temp_en")...).with(func(t *trial) { t.samples = 50 })
}

var (
	lis3dhTrial   = example(50, 0, each(68), each(1440))
	lis331Trial   = example(50, 0, [3]float64{120, 120, 140}, [3]float64{550, 550, 750})
	ais328Trial   = example(50, 0, [3]float64{500, 500, 400}, [3]float64{1100, 1100, 800})
	lis2dw12Trial = example(50, 1, each(70), each(1500), "mode")
	lis2ds12Trial = example(50, 0, each(70), each(1500))
	lis3mdlTrial  = example(80, 2, [3]float64{1000, 1000, 100}, [3]float64{3000, 3000, 1000})
	lsm6GyroTrial = example(208, 4, each(150e3), each(700e3))

	lsm6dslTrials = trialsByKind{Accel: example(52, 1, each(90), each(1700)).downwards(), Gyro: lsm6GyroTrial}
	lsm6dsoTrials = trialsByKind{Accel: example(52, 1, each(50), each(1700)).downwards(), Gyro: lsm6GyroTrial}
	lsm6dsvTrials = trialsByKind{Accel: example(60, 1, each(50), each(1700)).downwards(), Gyro: example(240, 4, each(150e3), each(700e3))}
)

// trials has the parts for which ST has an example. Those for the LIS2DUX12 and
// LIS2DUXS12 are left out: they take their samples from the FIFO, in a packing
// that is not known here.
var trials = map[string]trialsByKind{
	"LIS331DLH": {Accel: lis331Trial},
	"AIS328DQ":  {Accel: ais328Trial},
	"IIS328DQ":  {Accel: ais328Trial},
	"AIS3624DQ": {Accel: example(50, 0, [3]float64{116, 116, 348}, [3]float64{1450, 1450, 2610})},
	"LIS3DH":    {Accel: lis3dhTrial},
	"LIS2DH12":  {Accel: lis3dhTrial},
	"IIS2DH":    {Accel: example(50, 0, each(66.47), each(1407.6))},
	"LIS2DE12":  {Accel: example(50, 0, each(62.4), each(1404))},
	"LIS3DSH": {Accel: lis331Trial.with(func(t *trial) {
		t.source = "an example program that ST has withdrawn, which may have copied the LIS331DLH's"
	})},
	"LIS2HH12":  {Accel: example(50, 1, each(70), each(1500)).downwards()},
	"LIS2DW12":  {Accel: lis2dw12Trial},
	"IIS2DLPC":  {Accel: lis2dw12Trial},
	"LIS2DTW12": {Accel: lis2dw12Trial},
	"LIS2DS12":  {Accel: lis2ds12Trial},
	"LIS3DHH":   {Accel: example(1100, 0, each(75), [3]float64{650, 650, 1400}, "dsp_bw_sel").downwards()},
	"IIS3DWB":   {Accel: example(26700, 1, each(800), each(3200))},
	"LIS2DU12":  {Accel: example(200, 2, [3]float64{50, 50, 200}, [3]float64{700, 700, 1200}).with(func(t *trial) { t.signs = []byte{6, 1} })},

	"L3GD20H": {Gyro: example(200, 2, each(200e3), each(800e3))},

	"LSM6DS3":    {Accel: example(52, 0, each(90), each(1700)).downwards(), Gyro: lsm6GyroTrial},
	"LSM6DSL":    lsm6dslTrials,
	"LSM6DSM":    lsm6dslTrials,
	"ISM330DLC":  lsm6dslTrials,
	"LSM6DSO":    lsm6dsoTrials,
	"LSM6DSOX":   lsm6dsoTrials,
	"LSM6DSO32":  {Accel: example(52, 0, each(50), each(1700)).downwards(), Gyro: lsm6GyroTrial},
	"LSM6DSRX":   {Accel: example(52, 1, each(40), each(1700)), Gyro: lsm6GyroTrial},
	"ISM330DHCX": {Accel: example(52, 1, each(90), each(1700), "device_conf"), Gyro: example(208, 4, each(150e3), each(700e3), "device_conf")},
	"LSM6DSV":    lsm6dsvTrials,
	"LSM6DSV16X": lsm6dsvTrials,
	"LSM9DS1": {
		Accel: example(50, 0, each(70), each(1500)), Gyro: example(238, 2, each(200e3), each(800e3)),
		Magn: lis3mdlTrial.with(func(t *trial) { t.set = []string{"temp_comp"} }),
	},

	"LIS3MDL":   {Magn: lis3mdlTrial},
	"LIS2MDL":   {Magn: lis2mdlTrial()},
	"IIS2MDC":   {Magn: lis2mdlTrial("off_canc")},
	"LSM303AGR": {Accel: example(100, 0, each(68), each(1440)), Magn: lis2mdlTrial("off_canc")},
	"LSM303AH":  {Accel: lis2ds12Trial, Magn: lis2mdlTrial()},
	"ISM303DAC": {Accel: lis2ds12Trial, Magn: lis2mdlTrial()},
}
