package part

import (
	"slices"
	"time"
)

// Event is something that a detector reported.
type Event struct {
	Kind EventKind
	Axes string // such as "z+" or "xz"; empty where the part does not say

	// lasts marks a report that comes again with each sample while its cause
	// lasts: a read releases a latch, and the next sample sets it anew.
	lasts bool
}

// Sieve lets each event through once, however long its cause lasts. The zero
// Sieve has seen none.
type Sieve struct {
	going [len(eventKinds)]sighting
}

type sighting struct {
	axes string
	at   time.Time // zero once the event is over
}

// Pass takes what all of the sources showed at one look, which may be nothing,
// and gives what is new. An event is over only when a look has missed it two
// sample periods after the last that found it, so a late look repeats nothing.
func (s *Sieve) Pass(now time.Time, period time.Duration, events []Event) []Event {
	var fresh []Event
	for _, e := range events {
		last := &s.going[e.Kind]
		if !e.lasts || last.at.IsZero() || e.Kind == Orientation && e.Axes != last.axes {
			fresh = append(fresh, e)
		}
		*last = sighting{e.Axes, now}
	}
	for kind, last := range s.going {
		if now.Sub(last.at) > 2*period {
			s.going[kind] = sighting{}
		}
	}
	return fresh
}

// Source is a register in which armed detectors report. Reading it releases its
// latch, so every event must be decoded from that one read.
type Source struct {
	Reg     byte
	Latched bool // its events wait to be read; otherwise polling can miss a brief one
	OnINT1  bool // all of them show on that pin

	detectors []*detector
	settings  Registers
}

// Sources lists the registers to read for the events that are enabled.
func (e Events) Sources(r *Registers) []Source {
	var sources []Source
	for _, d := range e.armed(r) {
		i := slices.IndexFunc(sources, func(s Source) bool { return s.Reg == d.source.Reg })
		if i < 0 {
			i, sources = len(sources), append(sources, Source{Reg: d.source.Reg, Latched: true, OnINT1: true, settings: *r})
		}
		s := &sources[i]
		s.detectors = append(s.detectors, d)
		s.Latched = s.Latched && r.Get(d.latch) != 0
		s.OnINT1 = s.OnINT1 && slices.ContainsFunc(d.routes, func(route Setting) bool { return r.Hold(route) })
	}
	return sources
}

// ActiveLow tells whether INT1 is low while an event is pending.
func (e Events) ActiveLow(r *Registers) bool { return r.Get(e.sensor.detectors.activeLow) != 0 }

// Decode gives the enabled events in a value of the register.
func (s *Source) Decode(value byte) []Event {
	var events []Event
	for _, d := range s.detectors {
		if d.source.Extract(value) == 0 {
			continue
		}
		event := Event{Kind: d.kind, lasts: !d.kind.isTap() || !s.Latched}
		if d.axes != nil {
			event.Axes = d.axes(&s.settings, value)
		}
		events = append(events, event)
	}
	return events
}

// flagged joins the names of a value's bits that are set, from bit 0 up.
func flagged(value byte, names ...string) string {
	var text string
	for i, name := range names {
		if value>>i&1 != 0 {
			text += name
		}
	}
	return text
}

// faces names the directions that point up, in every family's order of bits.
func faces(_ *Registers, source byte) string {
	return flagged(source, "x-", "x+", "y-", "y+", "z-", "z+")
}

// axesAt names the axes whose flags are set. Where the sign exists, 1 is negative.
func axesAt(x, y, z, sign Field) func(*Registers, byte) string {
	return func(_ *Registers, source byte) string {
		var suffix string
		if sign.Exists() {
			suffix = [...]string{"+", "-"}[sign.Extract(source)]
		}
		return flagged(x.Extract(source)|y.Extract(source)<<1|z.Extract(source)<<2, "x"+suffix, "y"+suffix, "z"+suffix)
	}
}
