package bootloader

import (
	"encoding/binary"
	"unicode/utf16"
)

const firstLayoutString = 4

func (d *Device) standardRequest(request uint8, value uint16, data []byte) (int, error) {
	const getStatus, getDescriptor, getConfiguration, setConfiguration, setInterface = 0, 6, 8, 9, 11
	switch {
	case request == getStatus:
		return copy(data, []byte{0, 0}), nil
	case request == getConfiguration:
		return copy(data, []byte{1}), nil
	case request == setConfiguration && value <= 1,
		request == setInterface && int(value) < len(d.model.layouts): // the address alone picks the memory
		return 0, nil
	case request == getDescriptor:
		if descriptor := d.descriptor(uint8(value>>8), uint8(value)); descriptor != nil {
			return copy(data, descriptor), nil
		}
	}
	return 0, ErrStall
}

// descriptor returns nil for the DFU functional descriptor too: it is only to
// be had as part of the configuration.
func (d *Device) descriptor(kind, index uint8) []byte {
	const device, configuration, text = 1, 2, 3
	switch kind {
	case device:
		return []byte{
			18, device, 0x00, 0x01, 0, 0, 0, 64,
			0x83, 0x04, 0x11, 0xDF, byte(d.model.release), byte(d.model.release >> 8), // 0483:df11
			1, 2, 3, 1,
		}
	case configuration:
		all := []byte{9, configuration, 0, 0, 1, 1, 0, 0x80, 50}
		for alt := range byte(len(d.model.layouts)) {
			all = append(all, 9, 4, 0, alt, 0, 0xFE, 1, 2, firstLayoutString+alt)
		}
		size := d.options.TransferSize
		all = append(all, 9, 0x21, 0x0B, 255, 0, byte(size), byte(size>>8), 0x1A, 0x01)
		all[2] = byte(len(all))
		return all
	case text:
		texts := []string{"\u0409", "STMicroelectronics", d.model.product, d.options.Serial, d.options.Layout + "\x00\x00"}
		for _, layout := range d.model.layouts[1:] {
			texts = append(texts, layout+"\x00")
		}
		if int(index) < len(texts) {
			units := utf16.Encode([]rune(texts[index]))
			all, _ := binary.Append([]byte{byte(2 + 2*len(units)), text}, binary.LittleEndian, units)
			return all
		}
	}
	return nil
}
