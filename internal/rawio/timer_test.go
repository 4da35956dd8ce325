package rawio

import (
	"testing"
	"time"
)

func TestAHurryEndsOneSleep(t *testing.T) {
	timer, err := NewTimer()
	if err != nil {
		t.Fatal(err)
	}
	defer timer.Close()
	for _, hurry := range []func(){timer.Hurry, func() { time.AfterFunc(5*time.Millisecond, timer.Hurry) }} {
		hurry()
		timer.Sleep(time.Hour)
		timer.Sleep(0)
		began := time.Now()
		if timer.Sleep(20 * time.Millisecond); time.Since(began) < 20*time.Millisecond {
			t.Errorf("the next sleep took only %v", time.Since(began))
		}
	}
}
