package iiod

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

const registerAttr = "direct_reg_access"

// debugAttrs is the kernel's register window: write "addr" to select a register
// for reading, or "addr value" to set it. Unlike the kernel's, the selection
// belongs to the connection, so clients cannot disturb each other, and one that
// may only read is free to make it.
func (s *session) debugAttrs(d device) []attr {
	if d.Registers == nil {
		return nil
	}
	read := func(ctx context.Context) (string, error) {
		value, err := d.Registers.ReadRegister(ctx, s.selected[d.id])
		if err != nil {
			return "", err
		}
		return fmt.Sprintf("0x%X", value), nil
	}
	write := func(ctx context.Context, text string) error {
		numbers, err := parseRegisterAccess(text)
		if err != nil {
			return err
		}
		s.selected[d.id] = numbers[0]
		switch {
		case len(numbers) == 1:
			return nil
		case !s.writable:
			return errReadOnly
		}
		return d.Registers.WriteRegister(ctx, numbers[0], numbers[1])
	}
	return []attr{{Attr: iio.Attr{Name: registerAttr, Read: read, Write: write}}}
}

// parseRegisterAccess reads an address and perhaps a value, in C's notation.
func parseRegisterAccess(text string) ([]byte, error) {
	words := strings.Fields(iio.Trim(text))
	var numbers []byte
	for _, word := range words {
		if n, err := strconv.ParseUint(word, 0, 8); err == nil {
			numbers = append(numbers, byte(n))
		}
	}
	if len(numbers) != len(words) || len(numbers) == 0 || len(numbers) > 2 || numbers[0] >= iio.RegisterCount {
		return nil, fault.Invalid.Errorf(`%.40q is not an address below %#x and an optional byte, such as "0x20 0x47"`, iio.Trim(text), iio.RegisterCount)
	}
	return numbers, nil
}
