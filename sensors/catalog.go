package sensors

import "emotionfs/sensors/internal/part"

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

func digital(code, parts, listing, evidence string, frame *frameLayout) Adapter {
	return Adapter{Code: code, Part: parts, Listing: listing, Evidence: evidence, frame: frame}
}

func analog(code, name, listing string, k part.Kind, axes string) Adapter {
	return Adapter{Code: code, Part: name, Listing: listing, Evidence: noRegisters, analog: &analogSpec{k, axes}}
}

// named is an adapter of which only the part's name is known.
func named(code, name, listing string) Adapter {
	return Adapter{Code: code, Part: name, Listing: listing, Evidence: noRegisters}
}

// catalog holds every known adapter. Of two with the same part, the part's name
// selects the first. An entry gets its chips from withChips, when it is asked for.
var catalog = []Adapter{
	digital("009V1", "LIS3LV02DL", inManual, weak, wordFrame),
	digital("013V1", "LIS302DL", inManual, otherDrivers, byteFrame),
	digital("087V1", "LIS331DL", inManual, weak, byteFrame),
	digital("089V1", "LIS331DLH", inManual, stDriver, wordFrame),
	digital("092V1", "LIS331HH", inManual, weak, wordFrame),
	digital("110V1", "AIS328DQ", inManual, stDriver, wordFrame),
	digital("170V1", "IIS328DQ", inManual, stDriver, wordFrame),
	digital("158V1", "AIS3624DQ", inManual, stDriver, wordFrame),
	digital("153V1", "H3LIS331DL", inManual, stDriver, wordFrame),
	digital("166V1", "H3LIS100DL", inManual, stDriver, wordFrame),
	digital("167V1", "H3LIS200DL", inManual, weak, wordFrame),
	digital("105V1", "LIS3DH", inManual, stDriver, wordFrame),
	digital("135V1", "LIS2DH", inManual, stDriver, wordFrame),
	digital("151V1", "LIS2DH12", inManual, stDriver, wordFrame),
	digital("168V1", "IIS2DH", inManual, stDriver, wordFrame),
	digital("175V1", "LIS2DE12", inManual, stDriver, byteFrame),
	digital("152V1", "LIS2DM", inManual, weak, byteFrame),
	digital("134V1", "LIS3DSH", inManual, stDriver, wordFrame),
	digital("164V1", "LIS2HH12", inManual, stDriver, wordFrame),
	digital("179V1", "LIS2DW12", inManual, stDriver, wordFrame),
	digital("180V1", "LIS3DHH", inManual, stDriver, wordFrame),
	digital("186V1", "IIS3DHHC", inManual, stDriver, wordFrame),

	digital("107V2", "L3GD20", inManual, otherDrivers, wordFrame),
	digital("136V1", "L3GD20H", inManual, stDriver, wordFrame),
	digital("125V1", "A3G4250D", inManual, stDriver, wordFrame),
	digital("169V1", "I3G4250D", inManual, stDriver, wordFrame),

	digital("176V1", "LSM6DS3H", inManual, weak, inertialFrame),
	digital("178V1", "LSM6DSL", inManual, stDriver, inertialFrame),
	digital("182V1", "ISM330DLC", inManual, stDriver, inertialFrame),
	digital("160V1", "LSM6DS3", onSTPage, stDriver, nil),

	digital("137V1", "LIS3MDL", notStated, stDriver, nil),
	digital("181V1", "LIS2MDL", inClient, stDriver, nil),
	digital("172V1", "LSM303AGR", inClient, stDriver, nil),
	digital("159V1", "LSM9DS1", onSTPage, stDriver, nil),
	digital("124V1", "LSM303DLHC+L3GD20+LPS331AP", onSTPage, weak, nil),

	digital("165V1", "LPS25HB", notStated, stDriver, nil),
	digital("001V1", "LPS22HB", onSTPage, stDriver, nil),
	digital("141V2", "HTS221", onSTPage, stDriver, nil),
	digital("141V1", "HTS221", onSTPage, stDriver, nil),

	analog("015V1", "LIS344ALH", notStated, part.Accel, "xyz"),
	analog("017V1", "LIS344AL", notStated, part.Accel, "xyz"),
	analog("020V1", "LIS302SG", notStated, part.Accel, "xyz"),
	analog("074V1", "LY330ALH", onSTPage, part.Gyro, "z"),
	analog("075V1", "LY3100ALH", notStated, part.Gyro, "z"),
	analog("084V1", "LPY430AL", notStated, part.Gyro, "xz"),
	analog("093V1", "LYPR540AH", notStated, part.Gyro, "xyz"),
	analog("098V1", "LPR410AL", notStated, part.Gyro, "xy"),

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
