package acquire

import (
	"testing"
	"time"

	"emotionfs/sensors/internal/chip"
)

func TestAChipThatWasRestoredCannotVouchForEarlierSamples(t *testing.T) {
	for restored, want := range map[bool]int{false: 9, true: 0} {
		table := newTable(1000, 1000)
		r := &receiver{dealer: table.dealer, dealing: true}
		for range 10 {
			r.Frame([]byte{1, 2, 3, 4, 5, 6, 0, 0, 0, 0, 0, 0})
		}
		r.Flush(table.now.Add(10*time.Millisecond), false)
		if _, doubt := r.troubles(); !doubt {
			t.Fatal("the gyro's zeros raise no doubt")
		}
		if accel := table.pair.Accel; restored {
			accel.Suspend(true)
			accel.Retune(chip.Tuning{State: accel.State()})
		}
		r.judge(true, (&rig{sensors: table.sensors}).meaningVersions())
		if len(table.accel) != want {
			t.Errorf("with restored %v, %d samples are delivered", restored, len(table.accel))
		}
	}
}
