package usbdev

import (
	"bytes"
	"context"
	"errors"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// pollInterval paces the fallback for containers, where the uevent socket
// opens without complaint and then stays silent.
const pollInterval = time.Second

// Changes returns a channel that ticks when boards may have come or gone: at
// once on a USB or tty event, and every second regardless. Call [List] after a
// tick. Ticks do not queue up, and the channel is closed when ctx ends.
func Changes(ctx context.Context) <-chan struct{} {
	ticks := make(chan struct{}, 1)
	tick := func() {
		select {
		case ticks <- struct{}{}:
		default:
		}
	}
	var listener sync.WaitGroup
	if socket, err := openUevents(); err == nil {
		context.AfterFunc(ctx, func() { socket.Close() })
		listener.Go(func() { relayUevents(socket, tick) })
	}
	go func() {
		defer close(ticks)
		defer listener.Wait()
		poll := time.NewTicker(pollInterval)
		defer poll.Stop()
		for {
			select {
			case <-poll.C:
				tick()
			case <-ctx.Done():
				return
			}
		}
	}()
	return ticks
}

func openUevents() (*os.File, error) {
	// Udev repeats each of the kernel's events once it has set the node's
	// permissions, which is when an unprivileged open starts to work.
	const kernelGroup, udevGroup = 1, 2
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_KOBJECT_UEVENT)
	if err != nil {
		return nil, err
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: kernelGroup | udevGroup}); err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), "uevents"), nil
}

// relayUevents runs until the socket is closed. An event is only a hint to
// read sysfs again, so its sender needs no checking.
func relayUevents(socket *os.File, tick func()) {
	event := make([]byte, 8<<10)
	for {
		n, err := socket.Read(event)
		switch {
		case errors.Is(err, unix.ENOBUFS): // events were lost
			tick()
		case err != nil:
			return
		case concernsBoards(event[:n]):
			tick()
		}
	}
}

func concernsBoards(event []byte) bool {
	return bytes.Contains(event, []byte("\x00SUBSYSTEM=usb\x00")) ||
		bytes.Contains(event, []byte("\x00SUBSYSTEM=tty\x00"))
}
