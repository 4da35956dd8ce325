package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

const minTransferSize = 8 // a stack pointer and a reset vector

// optionalNumber is the value of a flag that may be left out.
type optionalNumber struct {
	value int
	given bool
}

func (n *optionalNumber) Set(text string) error {
	value, err := parseDfuseNumber(text, 31)
	if err != nil {
		return errors.New("give a decimal number, or a hexadecimal one after 0x")
	}
	*n = optionalNumber{int(value), true}
	return nil
}

func (n optionalNumber) String() string        { return strconv.Itoa(n.value) }
func (optionalNumber) Type() string            { return "number" }
func (n optionalNumber) allows(value int) bool { return !n.given || n.value == value }

// flashFlags is the command line as typed.
type flashFlags struct {
	download, upload, dfuse, device, alt, serial, path                  string
	list, wait, reset, dryRun, verifyOnly, noLeave                      bool
	detach, version                                                     bool
	verbose                                                             int
	transferSize, uploadSize, configuration, iface, devnum, detachDelay optionalNumber
}

func (f *flashFlags) define(cmd *cobra.Command) {
	set := cmd.Flags()
	set.SortFlags = false
	set.BoolVar(&f.dryRun, "dry-run", false, "show what the file holds and what would change")
	set.BoolVar(&f.verifyOnly, "verify-only", false, "only compare the board with the file")
	set.BoolVar(&f.noLeave, "no-leave", false, "stay in DFU mode afterwards")
	set.StringVarP(&f.download, "download", "D", "", "write `FILE` (- for standard input) and stay in DFU mode")
	set.StringVarP(&f.upload, "upload", "U", "", "save the board's flash in a new `FILE`")
	set.StringVarP(&f.dfuse, "dfuse-address", "s", "", "`ADDRESS[:leave][:length]` of a raw binary or an upload")
	set.BoolVarP(&f.reset, "reset", "R", false, "start the application afterwards")
	set.BoolVarP(&f.list, "list", "l", false, "list the boards in DFU mode and their memories")
	set.BoolVarP(&f.wait, "wait", "w", false, "wait for a board in DFU mode")
	set.StringVarP(&f.serial, "serial", "S", "", "use the board with this `SERIAL` number")
	set.StringVarP(&f.path, "path", "p", "", "use the board at this USB `PATH`, such as 1-4.2")
	set.StringVarP(&f.alt, "alt", "a", "", "use only this alternate `SETTING`, by number or name")
	set.StringVarP(&f.device, "device", "d", "", "the board's USB ids, `VID:PID`; never needed")
	set.VarP(&f.devnum, "devnum", "n", "use the board with this device `NUMBER` on its bus")
	set.VarP(&f.configuration, "cfg", "c", "insist on this USB configuration `NUMBER`; never needed")
	set.VarP(&f.iface, "intf", "i", "insist on this USB interface `NUMBER`; never needed")
	set.VarP(&f.transferSize, "transfer-size", "t", "move at most this many `BYTES` in a request")
	set.VarP(&f.uploadSize, "upload-size", "Z", "save this many `BYTES` with -U")
	set.CountVarP(&f.verbose, "verbose", "v", "list the file's segments and the pages that change")
	set.BoolVarP(&f.version, "version", "V", false, "print the version")
	// Known only so that they can be refused with the reason.
	set.BoolVarP(&f.detach, "detach", "e", false, "")
	set.VarP(&f.detachDelay, "detach-delay", "E", "")
	set.Lookup("detach").Hidden, set.Lookup("detach-delay").Hidden = true, true
}

// job checks the flags against each other and works out what they ask for.
func (f flashFlags) job(args []string) (*flashJob, error) {
	place, err := parseDfuseAddress(f.dfuse)
	if err != nil {
		return nil, err
	}
	if err := checkDeviceIDs(f.device); err != nil {
		return nil, err
	}
	files := slices.DeleteFunc(append([]string{f.download, f.upload}, args...), func(name string) bool { return name == "" })
	askedToLeave := place.leave || f.reset
	readOnly := f.dryRun || f.verifyOnly
	job := &flashJob{flashFlags: f, place: place, leave: askedToLeave && !f.dryRun}
	// dfu-util takes "RUNTIME,DFU" for the serial numbers of the two modes.
	job.serial = f.serial[strings.LastIndexByte(f.serial, ',')+1:]
	job.place.length = cmp.Or(place.length, f.uploadSize.value)
	switch {
	case f.detach || f.detachDelay.given:
		return nil, fmt.Errorf("-e and -E are not offered, since no request can put this board in DFU mode; %s", enterDFUAdvice)
	case f.transferSize.given && f.transferSize.value < minTransferSize:
		return nil, fmt.Errorf("-t must be at least %d", minTransferSize)
	case f.uploadSize.value != 0 && f.uploadSize.value != job.place.length:
		return nil, errors.New("-Z and -s give different lengths; leave one out")
	case len(files) > 1:
		return nil, errors.New("give one file: FILE, -D FILE or -U FILE")
	case f.list && (len(files) > 0 || askedToLeave):
		return nil, errors.New("-l only lists; it takes no file and starts nothing")
	case f.noLeave && askedToLeave:
		return nil, errors.New("--no-leave contradicts -R and :leave")
	case f.dryRun && f.verifyOnly:
		return nil, errors.New("choose one of --dry-run and --verify-only")
	case readOnly && (len(files) == 0 || f.upload != ""):
		return nil, errors.New("--dry-run and --verify-only need a firmware file")
	case len(files) == 0 && !f.list && !askedToLeave:
		return nil, errors.New("name the firmware file")
	case len(files) == 1 && f.upload == "":
		job.firmwarePath = files[0]
		job.leave = job.leave || f.download == "" && !f.noLeave && !readOnly
	}
	return job, nil
}

// dfuseAddress is the argument of -s.
type dfuseAddress struct {
	address    uint32
	hasAddress bool
	length     int // of an upload; 0 for the default
	leave      bool
}

func parseDfuseAddress(text string) (dfuseAddress, error) {
	fields := strings.Split(text, ":")
	place := dfuseAddress{hasAddress: fields[0] != ""}
	if place.hasAddress {
		address, err := parseDfuseNumber(fields[0], 32)
		if err != nil {
			return place, fmt.Errorf("-s: %q is not an address such as 0x08003000", fields[0])
		}
		place.address = uint32(address)
	}
	for _, modifier := range fields[1:] {
		switch modifier {
		case "":
		case "leave":
			place.leave = true
		case "force", "mass-erase", "unprotect", "will-reset":
			return place, fmt.Errorf("-s: %q is not offered, since this bootloader would let itself be erased; leave it out", modifier)
		default:
			length, err := parseDfuseNumber(modifier, 31)
			if err != nil || length == 0 {
				return place, fmt.Errorf("-s: %q is neither \"leave\" nor a length", modifier)
			}
			place.length = int(length)
		}
	}
	return place, nil
}

// parseDfuseNumber takes decimal or 0x hexadecimal. A leading zero is more
// likely a forgotten 0x than octal, so it is refused.
func parseDfuseNumber(text string, bits int) (uint64, error) {
	if digits, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
		return strconv.ParseUint(digits, 16, bits)
	}
	if len(text) > 1 && text[0] == '0' {
		return 0, strconv.ErrSyntax
	}
	return strconv.ParseUint(text, 10, bits)
}

// checkDeviceIDs accepts a -d that could mean this board. Its form is
// "VID:PID[,VID:PID]", for the application and then the bootloader. Product
// 0000 is what people pass to get ST's own files past dfu-util.
func checkDeviceIDs(text string) error {
	first, second, _ := strings.Cut(text, ",")
	vendor, product, _ := strings.Cut(cmp.Or(second, first), ":")
	matches := func(field string, ids ...uint64) bool {
		id, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(field), "0x"), 16, 16)
		return field == "" || field == "*" || err == nil && slices.Contains(ids, id)
	}
	if !matches(vendor, 0x0483) || !matches(product, 0xDF11, 0x5740, 0x0000) {
		return fmt.Errorf("-d %s is not this board, which is 0483:df11", text)
	}
	return nil
}
