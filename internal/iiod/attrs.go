package iiod

import (
	"context"
	"encoding/binary"
	"slices"

	"emotionfs/internal/iio"
)

// attrsOf lists the attributes in a request's scope, in the description's order.
func (s *session) attrsOf(d device, r request) ([]attr, error) {
	switch r.scope {
	case deviceScope:
		return d.attrs(), nil
	case bufferScope:
		return d.bufferAttrs(), nil
	case debugScope:
		return s.debugAttrs(d), nil
	}
	channels, _ := d.channels()
	i := slices.IndexFunc(channels, func(c iio.Channel) bool { return c.ID() == r.channel })
	if i < 0 || r.scope == outputScope {
		return nil, errNoChannel
	}
	return channelAttrs(channels[i]), nil
}

func findAttr(attrs []attr, name string) (attr, error) {
	i := slices.IndexFunc(attrs, func(a attr) bool { return a.Name == name })
	if i < 0 {
		return attr{}, errNoAttr
	}
	return attrs[i], nil
}

func (s *session) read(ctx context.Context, d device, r request) ([]byte, error) {
	attrs, err := s.attrsOf(d, r)
	if err != nil {
		return nil, err
	}
	if r.attr == "" {
		return readAll(ctx, attrs), nil
	}
	a, err := findAttr(attrs, r.attr)
	if err != nil {
		return nil, err
	}
	value, err := a.Read(ctx)
	return []byte(value + "\x00"), err
}

// A request for all of a scope's attributes carries, for each in turn, a
// big-endian length or errno and then the value, padded to whole words.
const wordSize = 4

func padding(length int) int { return -length & (wordSize - 1) }

func readAll(ctx context.Context, attrs []attr) []byte {
	var out []byte
	for _, a := range attrs {
		value, err := a.Read(ctx)
		if err != nil {
			out = binary.BigEndian.AppendUint32(out, uint32(status(err)))
			continue
		}
		value += "\x00"
		out = binary.BigEndian.AppendUint32(out, uint32(len(value)))
		out = append(append(out, value...), make([]byte, padding(len(value)))...)
	}
	return out
}

// splitValues returns count values, nil for each that the client passed over.
func splitValues(payload []byte, count int) ([][]byte, error) {
	values := make([][]byte, count)
	for i := range values {
		if len(payload) < wordSize {
			return nil, errSyntax
		}
		length := int(int32(binary.BigEndian.Uint32(payload)))
		if payload = payload[wordSize:]; length > len(payload) {
			return nil, errSyntax
		}
		if length > 0 {
			values[i], payload = payload[:length], payload[min(length+padding(length), len(payload)):]
		}
	}
	if len(payload) > 0 {
		return nil, errSyntax
	}
	return values, nil
}

func (s *session) write(ctx context.Context, d device, r request, payload []byte) error {
	attrs, err := s.attrsOf(d, r)
	if err != nil {
		return err
	}
	if r.attr != "" {
		a, err := findAttr(attrs, r.attr)
		if err != nil {
			return err
		}
		return s.writeAttr(ctx, r.scope, a, payload)
	}
	values, err := splitValues(payload, len(attrs))
	for i := 0; err == nil && i < len(values); i++ {
		if values[i] != nil {
			err = s.writeAttr(ctx, r.scope, attrs[i], values[i])
		}
	}
	return err
}

func (s *session) writeAttr(ctx context.Context, in scope, a attr, value []byte) error {
	switch {
	case a.Write == nil:
		return errConstant
	case !s.writable && in != debugScope: // reading a register starts with a write
		return errReadOnly
	}
	return a.Write(ctx, string(value))
}
