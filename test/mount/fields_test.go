package mount

import (
	"slices"
	"strings"
	"syscall"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestAFieldWriteChangesItsBitsAlone(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	for text, want := range map[string]byte{"5": 0x57, "0x7": 0x77, "0B0100": 0x47, "09": 0x97} {
		m.Write("accel/fields/CTRL_REG1/odr", text)
		expectRegister(t, b, sim.Accel, 0x20, want)
	}
	m.Write("accel/fields/CTRL_REG1/odr", "5")
	m.Expect("accel/fields/CTRL_REG1/odr", "5")
	m.Expect("accel/sampling_frequency", "100")
	m.Expect("accel/regs/ctrl_reg1", "57")
	if lines := strings.Split(m.Read("accel/registers"), "\n"); !slices.Contains(lines, "20 CTRL_REG1 57 odr=5 lpen=0 zen=1 yen=1 xen=1") {
		t.Errorf("registers has %q", lines)
	}
	if saved := m.Read("board/config"); !strings.Contains(saved, "format 1") || !strings.Contains(saved, "CTRL_REG1") {
		t.Errorf("the saved settings are %q", saved)
	}

	expectEqual(t, "writes", testbed.Writes(b.During(func() {
		for _, text := range []string{"16", "0x10", "0b2", "-1", "1.0", "0x", "odr"} {
			expectErrno(t, text, m.TryWrite("accel/fields/CTRL_REG1/odr", text), syscall.EINVAL)
		}
		expectErrno(t, "a read-only field", m.TryWrite("accel/fields/STATUS_REG/zyxda", "1"), syscall.EACCES)
	})), nil)

	b.Unplug()
	m.Await("board/state", "waiting")
	b.Replug()
	m.Await("accel/regs/20", "57")
}

func TestNamedRegistersLeaveOutWhatAReadChanges(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	for _, command := range b.During(func() { testbed.Must(t, "grep", "-r", ".", m.Path("accel/fields"), m.Path("accel/registers")) }) {
		// The filter's reference, the outputs, and the three latches.
		if slices.Contains(strings.Fields("*r26 *r28 *r29 *r2A *r2B *r2C *r2D *r31 *r35 *r39"), command) || !strings.HasPrefix(command, "*r") {
			t.Errorf("looking sent %s", command)
		}
	}
}

func TestNamedRegistersAreNotReadFromAnotherPage(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lsm6dsl})
	m.Write("accel/regs/01", "80")
	expectReadError(t, m, "accel/registers", syscall.EBUSY)
	expectReadError(t, m, "accel/fields/CTRL1_XL/odr_xl", syscall.EBUSY)
}

func TestTheKernelsFiguresAreTaken(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lsm6dsl})
	m.Write("accel/in_accel_scale", strings.Fields(m.Read("accel/in_accel_scale_available"))[2])
	m.Write("accel/in_accel_scale", "0.000598205")
	m.Expect("accel/in_accel_scale", "0.000598206")
	expectErrno(t, "0.3% off", m.TryWrite("accel/in_accel_scale", "0.0006"), syscall.EINVAL)
	for _, text := range []string{"12", "13", "12.500000"} {
		m.Write("accel/sampling_frequency", text)
		m.Expect("accel/sampling_frequency", "12.500000")
		m.Write("accel/sampling_frequency", "0")
		m.Expect("accel/sampling_frequency", "0")
	}
	for _, text := range []string{"11", "14", "105"} {
		expectErrno(t, text, m.TryWrite("accel/sampling_frequency", text), syscall.EINVAL)
	}
}

func TestFiltersAndModesFollowTheRegisters(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh, Still: true})
	const highPass = "accel/in_accel_filter_high_pass_3db_frequency"
	m.Write("accel/in_accel_power_mode", "low_power")
	m.Read("accel/in_accel_z_raw")
	expectRegister(t, b, sim.Accel, 0x20, 0x5F)
	m.Write("accel/regs/20", "77")
	m.Expect("accel/in_accel_power_mode", "normal")

	m.Expect(highPass, "0")
	m.Write(highPass, "8")
	testbed.Eventually(t, "gravity is filtered out", func() bool { return physical(m, "accel/in_accel", "_z") < 0.5 })
	m.Write("accel/sampling_frequency", "100")
	m.Expect(highPass, "2")
	expectErrno(t, "a cut-off that is not offered", m.TryWrite(highPass, "3"), syscall.EINVAL)
}

func TestStepsAreCountedOrRefusedWithAReason(t *testing.T) {
	t.Parallel()
	t.Run("too slow", func(t *testing.T) {
		m, _ := serve(t, sim.Options{Adapter: lsm6dsl})
		m.Write("accel/sampling_frequency", "12.5")
		expectErrno(t, "in_steps_en", m.TryWrite("accel/in_steps_en", "1"), syscall.EBUSY)
		m.AwaitLog("counts no steps")
	})
	t.Run("no counter", func(t *testing.T) {
		m, _ := serve(t, sim.Options{Adapter: "182V1"})
		expectReadError(t, m, "accel/in_steps_input", syscall.EINVAL)
		m.AwaitLog("ISM330DLC")
	})
	t.Run("undocumented frames", func(t *testing.T) {
		m, b := serve(t, sim.Options{Adapter: lsm6dsl, Layout: must(sim.RandomLayout(lsm6dsl, sim.Reordered, 3))})
		m.Write("accel/in_steps_en", "1")
		b.Walk(300)
		m.Expect("accel/in_steps_input", "300")
	})
}
