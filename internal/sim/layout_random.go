package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// A Variation is the way in which a random layout differs from the default one.
// All but OtherLength keep the length, and the pins, steps and buttons in place.
type Variation int

const (
	Reordered      Variation = iota // one or more of the next three
	AxesSwapped                     // each sensor's axes come in a wrong order
	SensorsSwapped                  // the sensors do
	BytesSwapped                    // the low bytes come first
	OtherLength                     // anything anywhere, among fillers
)

// RandomLayout returns a layout for an adapter that depends only on the seed. Each
// sensor's words stay together. It fails if the adapter has nothing to swap. For
// a frame that lacks a sensor, follow it with [Layout.Without].
func RandomLayout(adapter string, v Variation, seed uint64) (*Layout, error) {
	a, err := lookupAdapter(adapter)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(seed, uint64(v)))
	if v == OtherLength {
		return a.scatteredLayout(random), nil
	}
	const tries = 64 // each has an even chance or better, if there is any
	for range tries {
		l := a.layoutOf(a.rearrange(v, random))
		if !slices.Equal(l.Words, a.defaultLayout().Words) {
			return l, nil
		}
	}
	return nil, fmt.Errorf("the frames of adapter %s (%s) have nothing to swap in that way", a.code, a.device)
}

func (a *adapter) rearrange(v Variation, random *rand.Rand) []arrangement {
	applies := func(one Variation) bool { return v == one || v == Reordered && random.IntN(2) == 0 }
	orders := a.plainArrangements()
	for i := range orders {
		order := &orders[i]
		for swap := applies(AxesSwapped); swap && len(order.axes) > 1 && slices.IsSorted(order.axes); {
			shuffle(random, order.axes)
		}
		order.lowFirst = applies(BytesSwapped)
	}
	if applies(SensorsSwapped) {
		shuffle(random, orders)
	}
	return orders
}

func shuffle[T any](random *rand.Rand, items []T) {
	random.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
}

func (a *adapter) scatteredLayout(random *rand.Rand) *Layout {
	l := new(Layout)
	addFiller := func() {
		const awkward = "\x00\x00\x00\xFF\x40st\r\n"
		style := []FillerStyle{Constant, Constant, Counting, Noisy}[random.IntN(4)]
		l.Fillers = append(l.Fillers, Filler{l.take(1), style, awkward[random.IntN(len(awkward))]})
	}
	parts := []func(){
		func() { l.Int1, l.Int2 = l.take(1), l.take(1) },
		func() { l.Buttons = l.take(1) },
	}
	for _, order := range a.rearrange(Reordered, random) {
		parts = append(parts, func() { l.addSensor(order, false) })
	}
	parts = append(parts, slices.Repeat([]func(){addFiller}, random.IntN(12))...)
	shuffle(random, parts)
	for _, add := range parts {
		add()
	}
	if l.Length == a.defaultLayout().Length {
		addFiller()
	}
	return l
}
