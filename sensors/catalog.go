package sensors

// How well it is known that the board's firmware serves an adapter.
const (
	inManual  = "manual"      // the board's manual lists it
	onSTPage  = "ST page"     // ST's page for the adapter names this board
	inClient  = "client"      // a public host program uses the code
	notStated = "unconfirmed" // only the pairing of code and part is known
)

// How well a part's registers are known.
const (
	stDriver     = "ST driver"     // compared with ST's driver for the part
	otherDrivers = "other drivers" // read from Linux's drivers or ST's older ones
	weak         = "weak"          // partly assumed from a sibling part, or recalled
	noRegisters  = "none"
)

func digital(code, listing, evidence string, frame *frameLayout, chips ...chipSpec) Adapter {
	a := Adapter{Code: code, Listing: listing, Evidence: evidence, frame: frame, chips: chips}
	for i, c := range chips {
		if i == 0 {
			a.Part = c.part
		} else if c.part != chips[i-1].part {
			a.Part += "+" + c.part
		}
	}
	return a
}

func analog(code, part, listing string, k *kind, axes string) Adapter {
	return Adapter{Code: code, Part: part, Listing: listing, Evidence: noRegisters, analog: &analogSpec{k, axes}}
}

// named is an adapter of which only the part's name is known.
func named(code, part, listing string) Adapter {
	return Adapter{Code: code, Part: part, Listing: listing, Evidence: noRegisters}
}

// catalog holds every known adapter. Of two with the same part, the part's name
// selects the first.
var catalog = []Adapter{
	digital("009V1", inManual, weak, wordFrame, lis3lv02dl),
	digital("013V1", inManual, otherDrivers, byteFrame, lis302dl),
	digital("087V1", inManual, weak, byteFrame, lis302dl.twin("LIS331DL")),
	digital("089V1", inManual, stDriver, wordFrame, lis331("LIS331DLH", 0.0625, 0.125, 0.24375)),
	digital("092V1", inManual, weak, wordFrame, lis331("LIS331HH", 0.1875, 0.375, 0.75)),
	digital("110V1", inManual, stDriver, wordFrame, lis331("AIS328DQ", 0.06125, 0.121875, 0.244375)),
	digital("170V1", inManual, stDriver, wordFrame, lis331("IIS328DQ", 0.06125, 0.121875, 0.244375)),
	digital("158V1", inManual, stDriver, wordFrame, lis331("AIS3624DQ", 0.18125, 0.36875, 0.73125)),
	digital("153V1", inManual, stDriver, wordFrame, h3lis331dl),
	digital("166V1", inManual, stDriver, wordFrame, h3lis100dl),
	digital("167V1", inManual, weak, wordFrame, h3lis200dl),
	digital("105V1", inManual, stDriver, wordFrame, lis3dh),
	digital("135V1", inManual, stDriver, wordFrame, lis3dh.twin("LIS2DH")),
	digital("151V1", inManual, stDriver, wordFrame, lis3dh.twin("LIS2DH12")),
	digital("168V1", inManual, stDriver, wordFrame, iis2dh),
	digital("175V1", inManual, stDriver, byteFrame, lis2de12),
	digital("152V1", inManual, weak, byteFrame, lis2de12.twin("LIS2DM")),
	digital("134V1", inManual, stDriver, wordFrame, lis3dsh),
	digital("164V1", inManual, stDriver, wordFrame, lis2hh12),
	digital("179V1", inManual, stDriver, wordFrame, lis2dw12),
	digital("180V1", inManual, stDriver, wordFrame, lis3dhh),
	digital("186V1", inManual, stDriver, wordFrame, lis3dhh.twin("IIS3DHHC")),

	digital("107V2", inManual, otherDrivers, wordFrame, l3gd20),
	digital("136V1", inManual, stDriver, wordFrame, l3gd20h),
	digital("125V1", inManual, stDriver, wordFrame, a3g4250d),
	digital("169V1", inManual, stDriver, wordFrame, i3g4250d),

	digital("176V1", inManual, weak, inertialFrame, lsm6ds3.twin("LSM6DS3H")),
	digital("178V1", inManual, stDriver, inertialFrame, lsm6dsl),
	digital("182V1", inManual, stDriver, inertialFrame, lsm6dsl.twin("ISM330DLC")),
	digital("160V1", onSTPage, stDriver, nil, lsm6ds3),

	digital("137V1", notStated, stDriver, nil, lis3mdl),
	digital("181V1", inClient, stDriver, nil, lis2mdl),
	digital("172V1", inClient, stDriver, nil, lsm303agrAccel, lsm303agrMagn),
	digital("159V1", onSTPage, stDriver, nil, lsm9ds1Inertial, lsm9ds1Magn),
	digital("124V1", onSTPage, weak, nil, lsm303dlhcAccel, lsm303dlhcMagn, l3gd20, lps331ap),

	digital("165V1", notStated, stDriver, nil, lps25hb),
	digital("001V1", onSTPage, stDriver, nil, lps22hb),
	digital("141V2", onSTPage, stDriver, nil, hts221),
	digital("141V1", onSTPage, stDriver, nil, hts221),

	analog("015V1", "LIS344ALH", notStated, accel, "xyz"),
	analog("017V1", "LIS344AL", notStated, accel, "xyz"),
	analog("020V1", "LIS302SG", notStated, accel, "xyz"),
	analog("074V1", "LY330ALH", onSTPage, gyro, "z"),
	analog("075V1", "LY3100ALH", notStated, gyro, "z"),
	analog("084V1", "LPY430AL", notStated, gyro, "xz"),
	analog("093V1", "LYPR540AH", notStated, gyro, "xyz"),
	analog("098V1", "LPR410AL", notStated, gyro, "xy"),

	named("064V1", "LSM303DLH", notStated),
	named("088V1", "LIS33DE", onSTPage),
	named("108V2", "LSM303DLHC", notStated),
	named("123V1", "LSM330D", onSTPage),
	named("154V1", "LSM9DS0", onSTPage),
	named("163V1", "LSM303C", onSTPage),
	named("173V1", "LSM303AH", notStated),
	named("174V1", "LIS2DS12", notStated),
	named("184V1", "ISM303DAC", notStated),
	named("185V1", "IIS2MDC", notStated),
	named("189V1", "LSM6DSM", onSTPage),
}
