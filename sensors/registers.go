package sensors

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/motion"
	"emotionfs/sensors/internal/part"
)

// regsFolder is a chip as the user reaches it, through one sensor's prefix.
type regsFolder struct {
	session *acquire.Session
	chip    *chip.Chip
	via     part.Kind
	motion  *motion.Watcher // may be nil
}

func (r regsFolder) ReadRegister(ctx context.Context, addr byte) (byte, error) {
	return acquire.Fetch(ctx, r.session.WithBus, func() (byte, error) {
		value, err := r.session.ReadRegister(ctx, r.chip, r.via, addr)
		if err == nil && r.motion != nil {
			r.motion.Overhear(addr, value)
		}
		return value, err
	})
}

func (r regsFolder) WriteRegister(ctx context.Context, addr, value byte) error {
	return r.session.WithBus(ctx, func() error { return r.session.WriteRegister(ctx, r.chip, r.via, addr, value) })
}

func (r regsFolder) names() map[string]byte {
	names := map[string]byte{}
	for _, reg := range r.chip.Spec.Map.Registers() {
		names[strings.ToUpper(reg.Name)] = reg.Addr
	}
	return names
}

// namedAttrs gives registers and fields/, which leave out what a read changes.
func (r regsFolder) namedAttrs() []iio.Attr {
	var safe []part.Register
	var attrs []iio.Attr
	for _, reg := range r.chip.Spec.Map.Registers() {
		if r.chip.Spec.SafeToRead(reg.Addr) {
			safe = append(safe, reg)
			for _, f := range reg.Fields {
				attrs = append(attrs, r.fieldAttr(reg, f))
			}
		}
	}
	return append(attrs, iio.Attr{Name: "registers", Long: true, Read: func(ctx context.Context) (string, error) { return r.dump(ctx, safe) }})
}

// readNamed reads a register that must mean what the map says.
func (r regsFolder) readNamed(ctx context.Context, addr byte) (byte, error) {
	return acquire.Fetch(ctx, r.session.WithBus, func() (byte, error) { return r.chip.ReadMapped(ctx, addr) })
}

func (r regsFolder) dump(ctx context.Context, regs []part.Register) (string, error) {
	var lines []string
	for _, reg := range regs {
		// A turn for each, so that a sensor that is being polled loses nothing.
		value, err := r.readNamed(ctx, reg.Addr)
		if err != nil {
			return "", err
		}
		line := fmt.Appendf(nil, "%02X %s %02X", reg.Addr, reg.Name, value)
		for _, f := range reg.Fields {
			line = fmt.Appendf(line, " %s=%d", f.Name, f.Extract(value))
		}
		lines = append(lines, string(line))
	}
	return strings.Join(lines, "\n"), nil
}

func (r regsFolder) fieldAttr(reg part.Register, f part.NamedField) iio.Attr {
	attr := iio.Attr{Name: "fields/" + reg.Name + "/" + f.Name, Read: func(ctx context.Context) (string, error) {
		value, err := r.readNamed(ctx, reg.Addr)
		return strconv.Itoa(int(f.Extract(value))), err
	}}
	if reg.Access == part.ReadWrite {
		attr.Write = func(ctx context.Context, text string) error {
			value, err := parseField(text, f.Max())
			if err != nil {
				return err
			}
			return r.session.WithBus(ctx, func() error { return r.chip.WriteField(ctx, f.Is(value)) })
		}
	}
	return attr
}

// parseField reads decimal, 0x or 0b. A leading 0 does not mean octal.
func parseField(text string, top byte) (byte, error) {
	digits, base := strings.ToLower(iio.Trim(text)), 10
	for prefix, prefixed := range map[string]int{"0x": 16, "0b": 2} {
		if rest, ok := strings.CutPrefix(digits, prefix); ok {
			digits, base = rest, prefixed
			break
		}
	}
	value, err := strconv.ParseUint(digits, base, 8)
	if err != nil || value > uint64(top) {
		return 0, fault.Invalid.Errorf("%.40q does not fit the field; give 0 to %d, in decimal or after 0x or 0b", iio.Trim(text), top)
	}
	return byte(value), nil
}
