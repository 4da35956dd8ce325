// Usbboard serves a simulated board over USB/IP on loopback, for trying
// emotionfs or dfu-util against a kernel's USB stack. It is not shipped.
//
//	go run ./internal/sim/usbboard -dfu &
//	sudo modprobe vhci-hcd
//	sudo usbip attach -r 127.0.0.1 -b 1-1
//
// The board drops off the bus when it leaves DFU mode. Attach it again to get
// its application.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/usbip"
)

var loaders = map[sim.Model]bootloader.Model{sim.V2: bootloader.V2, sim.V3: bootloader.V3, sim.D: bootloader.D}

func main() {
	log.SetFlags(0)
	log.SetPrefix("usbboard: ")
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	var (
		port    = flag.Int("port", 3240, "TCP port on 127.0.0.1; 0 picks a free one")
		adapter = flag.String("adapter", "105V1", "the fitted adapter")
		serial  = flag.String("serial", "SIMULATED", "the application's serial number")
		dfu     = flag.Bool("dfu", false, "start in DFU mode, with no application in flash")
		name    = flag.String("board", "V2", "the motherboard: V2, V3 or D")
		poll    = flag.Duration("poll", 50*time.Millisecond, "the bootloader's poll time")
		stuck   = flag.Uint("stuck", 0, "the address of a flash cell that is stuck at 0")
	)
	flag.Parse()
	model, err := sim.ParseModel(*name)
	if err != nil {
		return err
	}
	firmware, err := sim.New(sim.Options{Board: model, Adapter: *adapter})
	if err != nil {
		return err
	}
	board := usbip.Board{Model: model, Serial: *serial, Firmware: func(ctx context.Context, line io.ReadWriteCloser) {
		firmware.PowerCycle()
		_ = firmware.Serve(ctx, line) // the port fails when the client detaches
	}}
	if *dfu {
		board.Bootloader = bootloader.New(bootloader.Options{Model: loaders[model], PollTime: *poll, Faults: bootloader.Faults{StuckCell: uint32(*stuck)}})
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: *port})
	if err != nil {
		return err
	}
	fmt.Println(listener.Addr())
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	return usbip.Serve(ctx, listener, board.Plug)
}
