package sim

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A frameFormat is the payload of an adapter's *start frames.
type frameFormat int

const (
	undocumented frameFormat = iota // every word, spare bytes, int1, int2, buttons
	threeAxis                       // X, Y and Z as words or bytes, int1, int2, buttons
	paddedBytes                     // as threeAxis, with 8-bit outputs as the high halves of words
	sixAxis                         // accel, gyro, steps, one interrupt byte, buttons
)

// An adapter is both a daughter board and the firmware's handler for it. The
// two differ when the host selects a code other than the one that is fitted.
type adapter struct {
	code, device string
	format       frameFormat
	chips        []chipModel
	sensors      []*sensorModel // of all chips, without the thermometers
	analogAxes   string
	handler2012  bool // the one handler whose source is known
}

func digital(code, device string, format frameFormat, chips ...chipModel) *adapter {
	a := &adapter{code: code, device: device, format: format, chips: chips}
	for _, c := range chips {
		for i := range c.sensors {
			if s := &c.sensors[i]; s.kind != temperature {
				a.sensors = append(a.sensors, s)
			}
		}
	}
	return a
}

func analog(code, device, axes string, chip chipModel) *adapter {
	a := digital(code, device, undocumented, chip)
	a.analogAxes = axes
	return a
}

func from2012(a *adapter) *adapter {
	a.handler2012 = true
	return a
}

var adapters = []*adapter{
	digital("001V1", "LPS22HB", undocumented, lps22hb()),
	digital("009V1", "LIS3LV02DL", threeAxis, lis3lv02dl()),
	digital("013V1", "LIS302DL", threeAxis, lis302dl()),
	digital("064V1", "LSM303DLH", undocumented, lis331dlh(), lsm303dlhMagn()),
	digital("087V1", "LIS331DL", threeAxis, lis302dl()),
	digital("088V1", "LIS33DE", undocumented, lis33de()),
	digital("089V1", "LIS331DLH", threeAxis, lis331dlh()),
	digital("092V1", "LIS331HH", threeAxis, lis331(ranges23(0.1875, 0.375, 0.375, 0.75))),
	from2012(digital("105V1", "LIS3DH", threeAxis, lis3dh(lis3dhScale))),
	digital("107V2", "L3GD20", threeAxis, l3gd20()),
	digital("108V2", "LSM303DLHC", undocumented, lsm303dlhcAccel(), lsm303dlhcMagn()),
	digital("110V1", "AIS328DQ", threeAxis, automotive(ranges23(0.06125, 0.121875, 0.121875, 0.244375))),
	digital("123V1", "LSM330D", undocumented, lsm330dAccel(), l3gd20()),
	digital("124V1", "MKI124V1", undocumented, lsm303dlhcAccel(), l3gd20(), lsm303dlhcMagn(), lps331ap()),
	digital("125V1", "A3G4250D", threeAxis, x3g4250d(fixed(8.75))),
	digital("134V1", "LIS3DSH", threeAxis, lis3dsh()),
	digital("135V1", "LIS2DH", threeAxis, lis2dh(lis3dhScale)),
	digital("136V1", "L3GD20H", threeAxis, l3gd20h()),
	digital("137V1", "LIS3MDL", undocumented, lis3mdl(lis3mdlScales...)),
	digital("141V1", "HTS221", undocumented, hts221()),
	digital("141V2", "HTS221", undocumented, hts221()),
	digital("151V1", "LIS2DH12", threeAxis, lis3dh(lis3dhScale)),
	digital("152V1", "LIS2DM", threeAxis, lis2de12()),
	digital("153V1", "H3LIS331DL", threeAxis, h3lis(ranges23(3.0625, 6.125, 6.125, 12.1875))),
	digital("154V1", "LSM9DS0", undocumented, lsm9ds0(), lsm9ds0Gyro()),
	digital("158V1", "AIS3624DQ", threeAxis, automotive(ranges23(0.18125, 0.36875, 0.36875, 0.73125))),
	digital("159V1", "LSM9DS1", undocumented, lsm9ds1(), lsm9ds1Magn()),
	digital("160V1", "LSM6DS3", undocumented, lsm6ds3(8192)),
	digital("163V1", "LSM303C", undocumented, lsm303cAccel(), lsm303cMagn()),
	digital("164V1", "LIS2HH12", threeAxis, lis2hh12()),
	digital("165V1", "LPS25HB", undocumented, lps25hb()),
	digital("166V1", "H3LIS100DL", paddedBytes, eightBit(h3lis(fixed(780)))),
	digital("167V1", "H3LIS200DL", paddedBytes, eightBit(h3lis(table(field{0x23, 0x10}, 780, 1560)))),
	digital("168V1", "IIS2DH", threeAxis, iis2dh()),
	digital("169V1", "I3G4250D", threeAxis, x3g4250d(ranges23(8.75, 17.5, 70, 70))),
	digital("170V1", "IIS328DQ", threeAxis, automotive(ranges23(0.06125, 0.121875, 0.121875, 0.244375))),
	digital("172V1", "LSM303AGR", undocumented, lsm303agrAccel(), lsm303agrMagn()),
	digital("173V1", "LSM303AH", undocumented, lis2ds12(), lsm303agrMagn()),
	digital("174V1", "LIS2DS12", undocumented, lis2ds12()),
	digital("175V1", "LIS2DE12", threeAxis, lis2de12()),
	digital("176V1", "LSM6DS3H", sixAxis, lsm6ds3(4096)),
	digital("178V1", "LSM6DSL", sixAxis, lsm6dsl()),
	digital("178V2", "LSM6DSL", undocumented, lsm6dsl()),
	digital("179V1", "LIS2DW12", threeAxis, lis2dw12()),
	digital("180V1", "LIS3DHH", threeAxis, lis3dhh()),
	digital("181V1", "LIS2MDL", undocumented, lis2mdl()),
	digital("182V1", "ISM330DLC", sixAxis, ism330dlc()),
	digital("184V1", "ISM303DAC", undocumented, ism303dacAccel(), lsm303agrMagn()),
	digital("185V1", "IIS2MDC", undocumented, lis2mdl()),
	digital("186V1", "IIS3DHHC", threeAxis, lis3dhh()),
	digital("189V1", "LSM6DSM", undocumented, lsm6dsl()),
	digital("190V1", "LIS2DTW12", undocumented, lis2dw12()),
	digital("191V1", "IIS2DLPC", undocumented, lis2dw12()),
	digital("192V1", "LPS22HH", undocumented, lps22hh()),
	digital("193V1", "ASM330LHH", undocumented, asm330lhh()),
	digital("194A", "LSM6DSR", undocumented, lsm6dsr()),
	digital("194V1", "LSM6DSR", undocumented, lsm6dsr()),
	digital("195V1", "LSM6DSRX", undocumented, lsm6dsr()),
	digital("196V1", "LSM6DSO", undocumented, lsm6dso()),
	digital("197V1", "LSM6DSOX", undocumented, lsm6dso()),
	digital("207V1", "ISM330DHCX", undocumented, lsm6dsr()),
	digital("208V1K", "IIS3DWB", undocumented, iis3dwb()),
	digital("209V1K", "IIS2ICLX", undocumented, iis2iclx()),
	digital("215V1", "LSM6DSO32", undocumented, lsm6dso32()),
	digital("216V1K", "IIS3DHHC", undocumented, lis3dhh()),
	digital("222V1", "LIS2DU12", undocumented, lis2du12()),
	digital("224V1", "LPS22DF", undocumented, lps22df()),
	digital("225A", "LPS28DFW", undocumented, lps28dfw()),
	digital("227A", "LSM6DSV16X", undocumented, lsm6dsv()),
	digital("227KA", "LSM6DSV16X", undocumented, lsm6dsv()),
	digital("235KA", "LIS2DUXS12", undocumented, lis2dux12()),
	digital("238A", "LIS2DUX12", undocumented, lis2dux12()),
	digital("239A", "LSM6DSV", undocumented, lsm6dsv()),

	// Only the LIS344ALH's and the LPR410AL's sensitivities have a source.
	analog("015V1", "LIS344ALH", "XYZ", analogAccel(1./5, 1./15)),
	analog("017V1", "LIS344AL", "XYZ", analogAccel(1./10, 1./10)),
	analog("020V1", "LIS302SG", "XYZ", analogAccel(1./7, 1./7)),
	analog("074V1", "LY330ALH", "Z", analogGyro(3.3)),
	analog("075V1", "LY3100ALH", "Z", analogGyro(1)),
	analog("084V1", "LPY430AL", "XZ", analogGyro(0.83)),
	analog("093V1", "LYPR540AH", "XYZ", analogGyro(0.8)),
	analog("098V1", "LPR410AL", "XY", analogGyro(2.5)),
}

var adapterCode = regexp.MustCompile(`^[0-9]{3}[A-Z][0-9A-Z]{0,2}$`)

// findAdapter returns the adapter with an upper-case code: a modelled one, one
// of plain register files, or nil if the code is malformed.
func findAdapter(code string) *adapter {
	if i := slices.IndexFunc(adapters, func(a *adapter) bool { return a.code == code }); i >= 0 {
		return adapters[i]
	}
	if !adapterCode.MatchString(code) {
		return nil
	}
	return digital(code, "MKI"+code, undocumented, make([]chipModel, len(prefixes))...)
}

// lookupAdapter takes the value of [Options.Adapter].
func lookupAdapter(code string) (*adapter, error) {
	if a := findAdapter(strings.ToUpper(cmp.Or(code, "105V1"))); a != nil {
		return a, nil
	}
	return nil, fmt.Errorf("%q is not an adapter code such as 105V1", code)
}

func (a *adapter) isPlain() bool  { return len(a.sensors) == 0 }
func (a *adapter) isAnalog() bool { return a.analogAxes != "" }

// sensor returns the adapter's sensor of a kind, or nil.
func (a *adapter) sensor(k Kind) *sensorModel {
	for _, s := range a.sensors {
		if s.kind == k {
			return s
		}
	}
	return nil
}

// chipIndex says which chip a prefix reaches. A prefix that the adapter has no
// sensor for reaches its first chip, as under a wrong *setdb.
func (a *adapter) chipIndex(k Kind) int {
	if a.isPlain() {
		return int(k)
	}
	for i := range a.chips {
		for j := range a.chips[i].sensors {
			if a.chips[i].sensors[j].kind == k {
				return i
			}
		}
	}
	return 0
}
