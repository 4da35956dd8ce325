package iiod

import (
	"io"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/fault"
)

func TestEachClientHasItsOwnChannels(t *testing.T) {
	onLoopback(t, func(b *bench) {
		first, second := b.dial(), b.dial()
		first.ask("OPEN iio:device0 2 00000005", "0\n")
		first.ask("OPEN iio:device0 2 00000005", failure(syscall.EBUSY))
		second.ask("OPEN iio:device0 1 0000000a", "0\n")
		b.accel.push(1, -4)
		first.ask("READBUF iio:device0 8", "8\n00000005\n\x10\x00\x30\x00\xc0\xff\xe0\xff")
		second.ask("READBUF iio:device0 16", "16\n0000000a\n\x20\x00\x00\x00\x00\x00\x00\x00\xe8\x03\x00\x00\x00\x00\x00\x00")
		first.ask("READBUF iio:device0 7", failure(syscall.EINVAL))
		first.ask("READBUF iio:device0 12", failure(syscall.EINVAL))
		b.wantStreams(2)
		first.ask("CLOSE iio:device0", "0\n")
		b.wantStreams(1)
		second.conn.Close()
		b.wantStreams(0)
	})
}

func TestTailPaddingIsTheClients(t *testing.T) {
	onLoopback(t, func(b *bench) {
		barometer := newBarometer()
		b.tree.Publish(barometer.Device)
		v024, v025 := b.dial(), b.dial()
		v024.ask("OPEN lps22hb 2 00000003", "0\n")
		v025.ask("OPEN lps22hb 2 00000003", "0\n")
		barometer.push(1, 3)
		v024.ask("READBUF lps22hb 12", "12\n00000003\n\x01\x00\x00\x00\x02\x00\x03\x00\x00\x00\x04\x00")
		v025.ask("READBUF lps22hb 16", "16\n00000003\n\x01\x00\x00\x00\x02\x00\x00\x00\x03\x00\x00\x00\x04\x00\x00\x00")
	})
}

func TestSlowBlockComesInChunks(t *testing.T) {
	onLoopback(t, func(b *bench) {
		c := b.dial()
		c.write("lis3dh BUFFER watermark", "1000", 0)
		c.ask("OPEN lis3dh 3 00000001", "0\n")
		c.send("READBUF lis3dh 6\r\n")
		for i, chunk := range []string{"2\n00000001\n\x00\x00", "2\n\x10\x00", "2\n\x20\x00"} {
			time.Sleep(defaultTimeout - time.Second)
			b.accel.push(int32(i))
			c.want(chunk)
		}
		c.ask("CLOSE lis3dh", "0\n")
	})
}

func TestSilentSensorTimesOut(t *testing.T) {
	onLoopback(t, func(b *bench) {
		c := b.dial()
		c.ask("OPEN lis3dh 2 00000001", "0\n")
		b.accel.push(1)
		c.ask("READBUF lis3dh 4", "2\n00000001\n\x10\x000\n")
		c.ask("READBUF lis3dh 4", failure(syscall.ETIMEDOUT))
		b.accel.push(2, 3)
		c.ask("READBUF lis3dh 4", "4\n00000001\n\x20\x00\x30\x00")
	})
}

func TestOldIDsNeverReachAnotherSensor(t *testing.T) {
	onLoopback(t, func(b *bench) {
		control, data := b.dial(), b.dial()
		data.ask("OPEN iio:device0 2 00000001", "0\n")
		b.accel.push(1)
		data.ask("READBUF iio:device0 4", "2\n00000001\n\x10\x00")

		other := newAccelerometer()
		other.Name = "lis2dh12"
		b.tree.Publish(other.Device)
		b.accel.Buffer.End(io.EOF)
		data.want("0\n")
		gone := failure(syscall.ENODEV)
		data.ask("READBUF iio:device0 4", gone)
		data.ask("READBUF iio:device0 4", gone)
		b.wantStreams(0)
		control.ask("READ iio:device0 INPUT accel_x raw", gone)
		control.write("iio:device0 DEBUG direct_reg_access", "0x20 0", syscall.ENODEV)
		control.ask("OPEN iio:device0 2 00000001", gone)
		if id := control.describe().Devices[0].ID; id != "iio:device1" {
			b.Errorf("the new sensor is %s", id)
		}

		b.accel = newAccelerometer()
		b.tree.Publish(b.accel.Device)
		control.ask("READ iio:device0 INPUT accel_z raw", value("-2"))
		data.ask("CLOSE iio:device0", "0\n")
	})
}

func TestBufferGoesOnAfterAReplug(t *testing.T) {
	onLoopback(t, func(b *bench) {
		c := b.dial()
		c.ask("OPEN lis3dh 1 00000001", "0\n")
		b.accel.Buffer.Fail(fault.Gone)
		c.ask("READBUF lis3dh 2", failure(syscall.ENODEV))
		b.wantStreams(0)
		c.send("READBUF lis3dh 2\r\n")
		b.wantStreams(1)
		b.accel.push(1)
		c.want("2\n00000001\n\x10\x00")
	})
}

func TestVanishedClientReleasesASilentStream(t *testing.T) {
	onLoopback(t, func(b *bench) {
		c := b.dial()
		c.ask("TIMEOUT 0", "0\n")
		c.ask("OPEN lis3dh 1 00000001", "0\n")
		c.send("READBUF lis3dh 2\r\nREADBUF lis3dh 2\r\n")
		time.Sleep(2 * defaultTimeout)
		b.wantStreams(1)
		c.conn.Close()
		time.Sleep(2 * flushEvery)
		b.wantStreams(0)
	})
}

func TestStalledClientHarmsNoOne(t *testing.T) {
	onLoopback(t, func(b *bench) {
		stalled, healthy := b.dial(), b.dial()
		stalled.ask("OPEN lis3dh 1 00000001", "0\n")
		healthy.ask("OPEN lis3dh 1 00000001", "0\n")
		stalled.send("READBUF lis3dh 2\r\n")
		for i := range byte(stallLimit/time.Second + 1) {
			b.accel.push(int32(i))
			healthy.ask("READBUF lis3dh 2", "2\n00000001\n"+string([]byte{i << 4, 0}))
			time.Sleep(time.Second)
		}
		b.wantStreams(1)
		stalled.wantHangUp()
	})
}

func TestIdleClientsStreamRestsUntilItAsks(t *testing.T) {
	onLoopback(t, func(b *bench) {
		c := b.dial()
		c.ask("OPEN lis3dh 1 00000001", "0\n")
		time.Sleep(idleLimit - time.Second)
		b.wantStreams(1)
		time.Sleep(time.Hour)
		b.wantStreams(0)
		c.send("READBUF lis3dh 2\r\n")
		b.wantStreams(1)
		b.accel.push(1)
		c.want("2\n00000001\n\x10\x00")
	})
}

// libiio 1.0 would take a short block for a full one.
func TestAClientThatAsksForBinaryGetsOnlyWholeBlocks(t *testing.T) {
	onLoopback(t, func(b *bench) {
		c, timeout := b.dial(), failure(syscall.ETIMEDOUT)
		c.ask("BINARY", failure(syscall.EINVAL))
		c.ask("OPEN lis3dh 3 00000001", "0\n")
		b.accel.push(1, 2)
		c.ask("READBUF lis3dh 6", "4\n00000001\n\x10\x00\x20\x00"+timeout)
		c.ask("READBUF lis3dh 6", "4\n00000001\n\x10\x00\x20\x00"+timeout)
		c.ask("READBUF lis3dh 2", "2\n00000001\n\x10\x00")
		b.accel.push(3, 4, 5)
		c.ask("READBUF lis3dh 6", "2\n00000001\n\x20\x00"+"4\n\x30\x00\x40\x00")

		b.accel.Buffer.Fail(fault.Gone)
		c.ask("READBUF lis3dh 6", "2\n00000001\n\x50\x00"+failure(syscall.ENODEV))
		c.send("READBUF lis3dh 2\r\n")
		b.wantStreams(1)
		b.accel.push(6)
		c.want("2\n00000001\n\x60\x00")
	})
}
