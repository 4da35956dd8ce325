package sensors

import (
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/part"
)

// How well it is known that the board's firmware serves an adapter.
const (
	inManual     = "manual"      // the board's manual lists it
	onSTPage     = "ST page"     // ST's page for the adapter names this board
	inClient     = "client"      // a public host program uses the code
	onSuccessors = "V3 or D"     // known only from the boards that followed the V2
	notStated    = "unconfirmed" // only the pairing of code and part is known
)

// How well a part's registers are known.
const (
	stDriver     = "ST driver"     // compared with ST's driver for the part
	otherDrivers = "other drivers" // read from Linux's drivers or ST's older ones
	weak         = "weak"          // partly assumed from a sibling part, or recalled
	noRegisters  = "none"
)

func digital(code, parts, listing, evidence string, frame *acquire.Manual) Adapter {
	return Adapter{Code: code, Part: parts, Listing: listing, Evidence: evidence, frame: frame}
}

// promoted is an adapter that a release has served without a row.
func promoted(code, name, listing, evidence string) Adapter {
	return Adapter{Code: code, Part: name, Listing: listing, Evidence: evidence, allPrefixes: true}
}

func analog(code, name, listing string, k part.Kind, axes string) Adapter {
	return Adapter{Code: code, Part: name, Listing: listing, Evidence: noRegisters, analog: &analogSpec{k, axes}}
}

// named is an adapter of which only the part's name is known.
func named(code, name string) Adapter {
	return Adapter{Code: code, Part: name, Listing: onSuccessors, Evidence: noRegisters}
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

	promoted("064V1", "LSM303DLH", notStated, weak),
	promoted("088V1", "LIS33DE", onSTPage, weak),
	promoted("108V2", "LSM303DLHC", notStated, otherDrivers),
	promoted("123V1", "LSM330D", onSTPage, weak),
	promoted("154V1", "LSM9DS0", onSTPage, weak),
	promoted("163V1", "LSM303C", onSTPage, weak),
	promoted("173V1", "LSM303AH", notStated, stDriver),
	promoted("174V1", "LIS2DS12", notStated, stDriver),
	promoted("184V1", "ISM303DAC", notStated, stDriver),
	promoted("185V1", "IIS2MDC", notStated, stDriver),
	promoted("189V1", "LSM6DSM", onSTPage, stDriver),

	promoted("178V2", "LSM6DSL", onSuccessors, stDriver),
	promoted("190V1", "LIS2DTW12", onSuccessors, stDriver),
	promoted("191V1", "IIS2DLPC", onSuccessors, stDriver),
	promoted("192V1", "LPS22HH", onSuccessors, stDriver),
	promoted("193V1", "ASM330LHH", onSuccessors, stDriver),
	promoted("194V1", "LSM6DSR", onSuccessors, stDriver),
	digital("194A", "LSM6DSR", onSuccessors, stDriver, nil),
	promoted("195V1", "LSM6DSRX", onSuccessors, stDriver),
	promoted("196V1", "LSM6DSO", onSuccessors, stDriver),
	promoted("197V1", "LSM6DSOX", onSuccessors, stDriver),
	promoted("207V1", "ISM330DHCX", onSuccessors, stDriver),
	digital("208V1K", "IIS3DWB", onSuccessors, stDriver, nil),
	digital("209V1K", "IIS2ICLX", onSuccessors, stDriver, nil),
	promoted("215V1", "LSM6DSO32", onSuccessors, stDriver),
	digital("216V1K", "IIS3DHHC", onSuccessors, stDriver, nil),
	promoted("222V1", "LIS2DU12", onSuccessors, stDriver),
	promoted("224V1", "LPS22DF", onSuccessors, stDriver),
	digital("225A", "LPS28DFW", onSuccessors, stDriver, nil),
	digital("227KA", "LSM6DSV16X", onSuccessors, stDriver, nil),
	digital("227A", "LSM6DSV16X", onSuccessors, stDriver, nil),
	digital("235KA", "LIS2DUXS12", onSuccessors, stDriver, nil),
	digital("238A", "LIS2DUX12", onSuccessors, stDriver, nil),
	digital("239A", "LSM6DSV", onSuccessors, stDriver, nil),

	named("188V1", "L20G20IS"),
	named("198V1K", "STTS751"),
	named("200V1K", "STTS22H"),
	named("206V1", "AIS2DW12"),
	named("211V1K", "LIS25BA"),
	named("212V1", "ASM330LHHX"),
	named("213V1", "LPS27HHW"),
	named("214V1", "LPS33K"),
	named("217V1", "LSM6DSOX+LIS2MDL"),
	named("218V1", "AIS2IH"),
	named("219V1", "LPS22CH"),
	named("220V1", "LPS27HHTW"),
	named("221V1", "LSM6DSO32X"),
	named("223V1K", "ILPS28QSW"),
	named("226KA", "AIS25BA"),
	named("229A", "LSM6DSO16IS"),
	named("230KA", "ISM330IS"),
	named("231KA", "STHS34PF80"),
	named("233KA", "ISM330ISN"),
	named("234KA", "LSM6DSV16BX"),
	named("236A", "ASM330LHB"),
	named("237KA", "LSM6DSV16BX"),
	named("240KA", "LSM6DSV32X"),
	named("241KA", "LSM6DSV16B"),
	named("243A", "ASM330LHHXG1"),
	named("244A", "ASM330LHBG1"),
	named("245KA", "ISM330BX"),
	named("246KA", "IIS2DULPX"),
	named("247A", "LSM6DSV80X"),
	named("248KA", "ISM6HG256X"),
	named("249KA", "ST1VAFE6AX"),
	named("250KA", "ST1VAFE3BX"),
	named("251A", "LSM6DSV320X"),
	named("253KA", "IIS3DWB10IS"),
	named("254A", "ASM330LHHG1"),
}

// markings gives the kit's code for one that is printed differently on the adapter.
var markings = map[string]string{"224V1A": "224V1", "227AA": "227KA", "243AA": "243A", "248AA": "248KA"}
