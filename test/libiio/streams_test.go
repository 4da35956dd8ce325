package libiio

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestClientAndFileGetTheSameSamples(t *testing.T) {
	t.Parallel()
	libiio, mount, _ := serve(t, sim.Options{Adapter: "105V1", Counter: true})
	mount.Write("accel/sampling_frequency", "400")
	file := mount.Open("accel/buffer")
	records := strings.NewReader(libiio.run("iio_readdev -b 50 -s 200 lis3dh"))
	scans := make([]testbed.Scan, 200)
	for i := range scans {
		var err error
		if scans[i], err = testbed.ReadScan(records); err != nil {
			t.Fatal(err)
		}
	}
	testbed.Gaps(t, scans)

	first := file.Scans(1)[0]
	for first.Time < scans[0].Time {
		first = file.Scans(1)[0]
	}
	if fromFile := append([]testbed.Scan{first}, file.Scans(len(scans)-1)...); !slices.Equal(fromFile, scans) {
		t.Errorf("the file gave %v\nlibiio gave %v", fromFile, scans)
	}
}

func TestKilledClientLeavesTheBoardIdle(t *testing.T) {
	t.Parallel()
	libiio, _, board := serve(t, sim.Options{Adapter: "105V1"})
	reader := libiio.tool("iio_readdev -b 512 lis3dh")
	libiio.start(reader)
	testbed.Eventually(t, "the board streams", func() bool { return board.Status().Streaming })
	reader.Process.Kill()
	reader.Wait()
	testbed.Eventually(t, "the board is idle", func() bool { return !board.Status().Streaming })
}

// refillUntil passes over the blocks that were queued before a change.
func (p python) refillUntil(want string, allowed ...string) {
	p.t.Helper()
	testbed.Eventually(p.t, "a refill gives "+want, func() bool {
		got := p.ask("refill")
		if got != want && !slices.Contains(allowed, got) {
			p.t.Fatalf("a refill gave %q", got)
		}
		return got == want
	})
}

// The LIS2DH12 has the LIS3DH's identity, so one simulated chip serves as both.
func TestAdapterSwitch(t *testing.T) {
	t.Parallel()
	libiio, mount, board := serve(t, sim.Options{Adapter: "105V1"})
	board.SetWords(sim.Accel, 64, 0, 0)
	old := libiio.python()
	old.expect("open lis3dh accel_x", "ok")
	old.expect("refill", "4")
	mount.Write("accel/sampling_frequency", "400")
	reader := libiio.tool("iio_readdev -b 256 lis3dh") // enough to flush its output
	samples := libiio.start(reader)
	if _, err := testbed.ReadScan(samples); err != nil {
		t.Fatal(err)
	}

	mount.Write("board/adapter", "LIS2DH12")
	board.SetWords(sim.Accel, 128, 0, 0)
	libiio.expect("iio_attr -c lis2dh12 accel_x raw", "8")
	old.refillUntil("ENODEV", "4")
	old.expect("attr lis3dh accel_x raw", "ENODEV")
	io.Copy(io.Discard, samples)
	if reader.Wait(); !reader.ProcessState.Exited() {
		t.Errorf("iio_readdev hung: %v", reader.ProcessState)
	}

	mount.Write("board/adapter", "LIS3DH")
	old.expect("attr lis3dh accel_x raw", "8")
	old.expect("refill", "8")
}

func TestReplug(t *testing.T) {
	t.Parallel()
	libiio, mount, board := serve(t, sim.Options{Adapter: "105V1"})
	board.SetWords(sim.Accel, 64, 0, 0)
	python := libiio.python()
	python.expect("set lis3dh sampling_frequency 200", "200")
	python.expect("open lis3dh accel_x", "ok")
	python.expect("refill", "4")

	board.Unplug()
	mount.Await("board/state", "waiting")
	python.expect("attr lis3dh accel_x raw", "ENODEV")
	python.refillUntil("ETIMEDOUT", "4")

	board.SetWords(sim.Accel, 128, 0, 0)
	board.Replug()
	mount.Await("board/state", "connected")
	python.expect("refill", "8")
	python.expect("attr lis3dh accel_x raw", "8")
	libiio.expect("iio_attr -d lis3dh sampling_frequency", "200")
}

func TestBothSensorsComeInOneScan(t *testing.T) {
	t.Parallel()
	libiio, mount, board := serve(t, sim.Options{Adapter: "178V1"})
	board.SetWords(sim.Accel, 1, -2, 3)
	board.SetWords(sim.Gyro, -4, 5, -6)
	libiio.expect("iio_attr -d lsm6dsl_imu sampling_frequency 416", "416")
	mount.Expect("gyro/sampling_frequency", "416")
	libiio.expect("iio_attr -c lsm6dsl_imu anglvel_z scale", mount.Read("gyro/in_anglvel_scale"))
	libiio.expect("iio_attr -c lsm6dsl_imu accel_z scale", mount.Read("accel/in_accel_scale"))

	const size = 24 // six words, padding and the timestamp
	records := []byte(libiio.run("iio_readdev -b 8 -s 16 lsm6dsl_imu"))
	if len(records) != 16*size {
		t.Fatalf("16 records have %d bytes", len(records))
	}
	for record := range slices.Chunk(records, size) {
		age := time.Since(time.Unix(0, int64(binary.LittleEndian.Uint64(record[16:]))))
		if !bytes.HasPrefix(record, words(1, -2, 3, -4, 5, -6)) || age.Abs() > time.Hour {
			t.Fatalf("a record is % x", record)
		}
	}
	python := libiio.python()
	python.expect("open lsm6dsl_imu accel_y anglvel_z", "ok")
	python.expect("refill", "-2 -6")

	mount.Write("gyro/sampling_frequency", "104")
	if _, stderr, _ := libiio.try("iio_readdev -s 1 lsm6dsl_imu"); !strings.Contains(stderr, "busy") {
		t.Errorf("at unequal rates iio_readdev says %q", stderr)
	}
}
