package mount

import (
	"bytes"
	"io"
	"slices"
	"syscall"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// readPairs splits records of imu/buffer into those of its halves.
func readPairs(t testing.TB, r io.Reader, n int) (accel, gyro []testbed.Scan) {
	t.Helper()
	for record := make([]byte, 24); len(accel) < n; {
		if _, err := io.ReadFull(r, record); err != nil {
			t.Fatal(err)
		}
		half := func(at int) testbed.Scan {
			return must(testbed.ReadScan(bytes.NewReader(slices.Concat(record[at:at+8], record[16:]))))
		}
		accel, gyro = append(accel, half(0)), append(gyro, half(6))
	}
	return accel, gyro
}

func TestOneFrameHasOneTimestampForEveryReader(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lsm6dsl, Tagged: true, RateError: 0.03})
	m.Write("imu/sampling_frequency", "1660")
	accelStream := m.Open("accel/buffer")
	accel := accelStream.Scans(300)
	gyroStream := m.Open("gyro/buffer")
	gyro := gyroStream.Scans(300)
	pairedAccel, pairedGyro := readPairs(t, m.Open("imu/buffer"), 600)
	expectEqual(t, "gaps", b.Audit(t, sim.Gyro, pairedGyro, m.Gaps("imu")), nil)

	end := timeOf(pairedAccel[len(pairedAccel)-1])
	accel, gyro = append(accel, awaitSampleAfter(accelStream, end)...), append(gyro, awaitSampleAfter(gyroStream, end)...)
	if !slices.Equal(accel[len(accel)-600:], pairedAccel) || !slices.Equal(gyro[len(gyro)-600:], pairedGyro) {
		t.Errorf("imu/ ends in %+v and %+v, but accel/ in %+v and gyro/ in %+v", pairedAccel[599], pairedGyro[599], accel[len(accel)-1], gyro[len(gyro)-1])
	}
}

func TestTheIMUKeepsItsSensorsAtOneRate(t *testing.T) {
	t.Parallel()
	for code, rates := range map[string][2]string{lsm6dsl: {"208", "52"}, lsm9ds1: {"238", ""}} {
		t.Run(code, func(t *testing.T) {
			m, _ := serve(t, sim.Options{Adapter: code, Still: true})
			m.Write("accel/sampling_frequency", rates[0])
			stream := m.Open("imu/buffer.csv")
			expectEqual(t, "header", []string{stream.Line()}, []string{"timestamp_ns,accel_x,accel_y,accel_z,anglvel_x,anglvel_y,anglvel_z"})
			if row := stream.Row(); row[2] < 9.5 || row[2] > 10.1 || max(row[5], -row[5]) > 0.1 {
				t.Errorf("a still board gives %v", row)
			}
			m.Expect("gyro/sampling_frequency", rates[0])
			stream.File.Close()
			if rates[1] != "" {
				m.Write("gyro/sampling_frequency", rates[1])
				expectReadError(t, m, "imu/buffer", syscall.EBUSY)
				expectReadError(t, m, "imu/sampling_frequency", syscall.EBUSY)
				m.Write("imu/sampling_frequency", rates[1])
				m.Expect("accel/sampling_frequency", rates[1])
			}
			m.Write("imu/sampling_frequency", "0")
			m.Expect("accel/sampling_frequency", "0")
			m.Expect("gyro/sampling_frequency", "0")
		})
	}
}

func TestAPolledIMUIsInOneScanToo(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lsm6dsl, Tagged: true, Layout: must(sim.DefaultLayout(lsm6dsl)).Without(sim.Accel)})
	m.Write("imu/sampling_frequency", "26")
	accel, gyro := readPairs(t, m.Open("imu/buffer"), 12)
	b.Audit(t, sim.Accel, accel, m.Gaps("imu"))
	b.Audit(t, sim.Gyro, gyro, m.Gaps("imu"))
	expectTransport(t, m, "polled")
}
