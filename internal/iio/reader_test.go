package iio

import (
	"math/rand/v2"
	"strconv"
	"testing"
)

// The model is a count of queued bytes, since a record here is one byte.
func TestReadyAndItsWakeFollowTheWatermark(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		b := newBench(t)
		stream := b.open(Records, 1)
		queue, watermark, room := 0, 1, 1+random.IntN(12)
		armed, woken := false, false
		for step := range 100 {
			ready := func() bool { return queue >= min(room, watermark) }
			switch random.IntN(4) {
			case 0:
				armed = true
				if got := stream.Ready(room, func() { woken = true }); got != ready() {
					t.Fatalf("seed %d, step %d: Ready is %v with %d queued, a watermark of %d and room for %d", seed, step, got, queue, watermark, room)
				}
				continue
			case 1:
				queue -= len(queued(stream))
				continue
			case 2:
				n := 1 + random.IntN(3)
				b.push(n)
				queue += n
			case 3:
				watermark = 1 + random.IntN(8)
				b.set("watermark", strconv.Itoa(watermark))
			}
			if woken != (armed && ready()) {
				t.Fatalf("seed %d, step %d: woken is %v, armed %v and ready %v", seed, step, woken, armed, ready())
			}
			armed, woken = armed && !woken, false
		}
		stream.Close()
	}
}
