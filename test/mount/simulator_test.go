package mount

import (
	"strings"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestCodeIsWhatTheFirmwareIsSent(t *testing.T) {
	t.Parallel()
	m, board := testbed.Serve(t, sim.Options{Adapter: "227KA", FirmwareCode: "227AA"}, "--code", "227aa")
	m.Expect("accel/regs/0F", "70")
	if got := board.Status().Selected; got != "227AA" {
		t.Errorf("the firmware has selected %q", got)
	}
}

func TestAStillV3(t *testing.T) {
	t.Parallel()
	m := testbed.Start(t, "--simulate", "--board", "v3", "--still", "--adapter", "LSM6DSOX", "--code", "197A")
	m.Expect("board/model", "V3")
	stream := m.Open("accel/buffer.csv")
	stream.Line()
	for range 100 {
		if row := stream.Row(); row[1] > 0.25 || row[1] < -0.25 {
			t.Fatalf("the board moves: %v", row)
		}
	}
}

func TestMistakesInTheBoardsFlags(t *testing.T) {
	t.Parallel()
	for flags, want := range map[string]string{
		"--simulate --board V4":             "choose V2, V3 or D",
		"--board V3":                        "add --simulate",
		"--still":                           "add --simulate",
		"--code 105V2":                      "--adapter",
		"--adapter LIS3DH --code 105V1*w20": "letters and digits",
	} {
		output, status := testbed.Run(t, "emotionfs", append([]string{"mount", t.TempDir()}, strings.Fields(flags)...)...)
		if status != 1 || !strings.Contains(output, want) {
			t.Errorf("%s: exit %d with %q", flags, status, output)
		}
	}
}
