package mount

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

const lsm6dsox = "197V1"

var successors = map[string]sim.Model{"V3": sim.V3, "D": sim.D}

// pagedProgram has the form of ST's files for the state machine: a reset, a
// program through one register of another page, and then the sensor's settings.
func pagedProgram() string {
	text := "Ac 12 01\nWAIT 20\nAc 10 00\nAc 11 00\nAc 01 80\nAc 17 40\nAc 02 41\nAc 08 00\n"
	for _, value := range []byte{0xA2, 0x00, 0x22, 0x00, 0x00, 0x11, 0xCD, 0x22} {
		text += fmt.Sprintf("Ac 09 %02X\n", value)
	}
	return text + "WAIT 50\nAc 17 00\nAc 02 01\nAc 01 00\nAc 12 44\nAc 10 50\n"
}

func TestTheSuccessorsStreamOnThroughAProgramAndAReplug(t *testing.T) {
	t.Parallel()
	for name, model := range successors {
		t.Run(name, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lsm6dsox, Board: model, Tagged: true})
			m.Expect("board/model", name)
			m.Write("accel/sampling_frequency", "208")
			stream := m.Open("accel/buffer")
			scans := stream.Scans(20)
			testbed.Must(t, "cp", saveFile(t, "glance.ucf", pagedProgram()), m.Path("board/config"))
			scans = append(scans, awaitSampleAfter(stream, time.Now())...)
			program := b.PagedWrites(sim.Accel)

			b.Unplug()
			m.Await("board/state", "waiting")
			b.Replug()
			m.Await("board/state", "connected")
			scans = append(scans, awaitSampleAfter(stream, time.Now())...)
			if i := slices.IndexFunc(scans, func(s testbed.Scan) bool { _, ok := s.Number(sim.Accel); return !ok }); i >= 0 {
				t.Errorf("sample %d is %04X", i, scans[i])
			}
			if restored := b.PagedWrites(sim.Accel); len(program) < 10 || !slices.Equal(restored, program) {
				t.Errorf("the program %v is restored as %v", program, restored)
			}
			expectTransport(t, m, "frames")
			expectEqual(t, "misuses", b.Misuses(), nil)
		})
	}
}

func TestTheSuccessorsAreSentNothingThatIsGuessed(t *testing.T) {
	t.Parallel()
	for name, model := range successors {
		t.Run(name, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lis3dh, Board: model})
			expectErrno(t, "a FIFO mode", m.TryWrite("accel/fifo/mode", "stream"), syscall.EINVAL)
			m.AwaitLog("FIFO commands of an MKI109" + name)
			m.Write("accel/fifo/mode", "bypass")
			for _, file := range []string{"device", "firmware_adapters", "single"} {
				expectReadError(t, m, "board/"+file, syscall.EINVAL)
			}

			// The firmware has set the 3-wire bit, and its supply goes with the bus.
			m.Write("accel/regs/23", "98")
			m.Expect("accel/regs/23", "99")
			m.Write("board/tristate", "1")
			m.Write("board/tristate", "0")
			m.Expect("accel/regs/23", "99")
			m.Read("accel/in_accel_x_raw")
			expectEqual(t, "misuses", b.Misuses(), nil)
		})
	}
}

func TestASuccessorsEmptySocketGetsItsLikelyCauses(t *testing.T) {
	t.Parallel()
	b := testbed.Plug(t, sim.Options{Adapter: lsm6dsox, Board: sim.V3})
	b.RemoveAdapter(true)
	if output, status := testbed.Run(t, "emotionfs", "mount", "--port", b.Link, "--adapter", lsm6dsox, t.TempDir()); status == 0 || !strings.Contains(output, "J13") {
		t.Errorf("exit %d: %s", status, output)
	}
}

func TestAV2IsToldApart(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lsm6dsox})
	m.Expect("board/model", "V2")
}
