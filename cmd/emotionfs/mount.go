package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"emotionfs/fs"
	"emotionfs/internal/daemon"
	"emotionfs/internal/iiod"
	"emotionfs/internal/sim"
	"emotionfs/internal/ucf"
)

// backgroundPatience is how long --daemon waits for a board to appear.
const backgroundPatience = 10 * time.Second

type mountFlags struct {
	boardFlags
	simulated                                      simulatedFlags
	firmware, config, iiod, trace                  string
	simulate, background, iiodWritable, allowOther bool
}

func mountCommand() *cobra.Command {
	var f mountFlags
	cmd := &cobra.Command{
		Use:   "mount [flags] DIR",
		Short: "Serve the board as a tree of files",
		Long: `Serve the board as a tree of files at DIR, which is created if needed, until stopped.

The board cannot tell which adapter it carries, so name it with --adapter or
write its name to DIR/board/adapter. Without --port, the one board on USB is used.`,
		Example: `  emotionfs mount --daemon --adapter LIS3DH ~/emotion
  emotionfs mount --daemon --simulate ~/emotion`,
		Args:              oneFolder,
		ValidArgsFunction: completeFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.check(); err != nil {
				return err
			}
			if f.background {
				return inBackground(cmd.Context(), func(log *slog.Logger, ready func()) error { return f.mount(cmd.Context(), args[0], log, ready) })
			}
			return f.mount(cmd.Context(), args[0], slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)), func() {})
		},
	}
	f.boardFlags.register(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.simulate, "simulate", false, "use a simulated board, with an LIS3DH unless --adapter says otherwise")
	f.simulated.register(cmd)
	flags.BoolVar(&f.background, "daemon", false, "go to the background once the tree works")
	flags.StringVar(&f.firmware, "firmware", "", "flash `FILE` to a board that is found in DFU mode, and start it")
	flags.StringVar(&f.config, "config", "", "load the registers in `FILE`, a .ucf or ST's JSON")
	flags.StringVar(&f.iiod, "iiod", "", "serve libiio clients at `ADDR`")
	flags.Lookup("iiod").NoOptDefVal = iiod.DefaultAddress
	flags.BoolVar(&f.iiodWritable, "iiod-writable", false, "let libiio clients write even though ADDR is not loopback")
	flags.BoolVar(&f.allowOther, "allow-other", false, "let every user read and write the tree")
	flags.StringVar(&f.trace, "trace", "", "append all traffic on the port to `FILE`")
	return cmd
}

func (f *mountFlags) check() error {
	switch {
	case f.simulate && f.port+f.serial+f.firmware != "":
		return errors.New("--simulate uses no real board; leave out --port, --serial and --firmware")
	case f.simulated.replay != "" && !f.simulate:
		return errors.New("--replay feeds a simulated board; add --simulate")
	case f.simulated.still && !f.simulate:
		return errors.New("--still is for a simulated board; add --simulate")
	case f.simulated.board != "" && !f.simulate:
		return errors.New("--board is for a simulated board, and a real one is recognised by itself; add --simulate or leave it out")
	case f.iiodWritable && f.iiod == "":
		return errors.New("--iiod-writable is for the libiio server; add --iiod=ADDR")
	case f.config != "" && f.adapter == "" && !f.simulate:
		return errors.New("--config needs to know the adapter; add --adapter")
	}
	return f.boardFlags.check()
}

// daemonConfig reads and checks every input, before anything touches a board.
func (f *mountFlags) daemonConfig(log *slog.Logger) (config daemon.Config, err error) {
	config = daemon.Config{Serial: f.serial, Log: log}
	if f.background {
		config.Patience = backgroundPatience
	}
	if f.simulate && f.adapter == "" {
		f.adapter = defaultSimulated
	}
	if config.Adapter, err = f.lookupAdapter(); err != nil {
		return config, err
	}
	if f.port != "" {
		if config.Port, err = filepath.Abs(f.port); err != nil {
			return config, err
		}
	}
	if f.config != "" {
		settings, err := parseFile(f.config, ucf.MaxSize, ucf.Parse)
		if err != nil {
			return config, err
		}
		config.Settings = &settings
	}
	if f.firmware != "" {
		if f.port != "" {
			log.Warn("--firmware has no effect with --port, since a board in DFU mode has no port; use --serial")
		}
		config.Flash, err = firmwareFlasher(f.firmware, log)
	}
	return config, err
}

func (f *mountFlags) mount(ctx context.Context, dir string, log *slog.Logger, ready func()) (err error) {
	// The heap is nearly all sample queues, which cost the collector little.
	// Its default would let garbage grow to their size again.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(20)
	}
	// Each step of a sample or a request wakes the next. On one thread that is a
	// function call; on several it is a context switch, and most of the daemon's cost.
	if os.Getenv("GOMAXPROCS") == "" && !f.simulate {
		runtime.GOMAXPROCS(1)
	}
	config, err := f.daemonConfig(log)
	if err != nil {
		return err
	}
	if f.simulate {
		port, err := f.simulated.plug(sim.Options{Adapter: config.Adapter.Code, FirmwareCode: f.code}, "")
		if err != nil {
			return err
		}
		defer port.Close()
		config.Port = port.Path()
	}
	if f.trace != "" {
		trace, err := os.OpenFile(f.trace, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
		if err != nil {
			return fmt.Errorf("--trace: %w; name a file that you may write", err)
		}
		defer trace.Close()
		config.Trace = trace
	}
	d, err := daemon.New(config)
	if err != nil {
		return fmt.Errorf("%s: %w", f.config, err)
	}
	var listener net.Listener
	if f.iiod != "" {
		if listener, err = net.Listen("tcp", f.iiod); err != nil {
			return fmt.Errorf("--iiod: %w; give a free address such as --iiod=127.0.0.1:30432", err)
		}
		defer listener.Close()
	}

	_, err = os.Readlink(dir) // unlike Lstat, asks nothing of a daemon that may be stopped
	created := errors.Is(err, os.ErrNotExist)
	if dir, err = fs.Prepare(dir); err != nil {
		return err
	}
	if err = fs.Check(f.allowOther); err == nil {
		err = f.serve(ctx, d, dir, listener, log, ready)
	}
	if err != nil && created {
		os.Remove(dir) // only ever an empty folder
	}
	return err
}

// serve runs the daemon and what shows it, until one of them ends.
func (f *mountFlags) serve(ctx context.Context, d *daemon.Daemon, dir string, listener net.Listener, log *slog.Logger, ready func()) error {
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	var daemonErr, iiodErr error
	finish := func() error {
		stop()
		running.Wait()
		return errors.Join(daemonErr, iiodErr)
	}
	running.Go(func() {
		defer stop()
		daemonErr = d.Run(ctx)
	})
	select {
	case <-d.Visible():
	case <-ctx.Done():
		return finish()
	}
	server, err := fs.Mount(dir, d.Tree(), fs.Options{AllowOther: f.allowOther, Log: log})
	if err != nil {
		return errors.Join(err, finish())
	}
	if listener != nil {
		log.Info("serving libiio clients", "address", listener.Addr().String())
		running.Go(func() {
			defer stop()
			iiodErr = iiod.Serve(ctx, listener, d.Tree(), iiod.Options{Writable: f.iiodWritable, Log: log})
		})
	}
	for becameReady := d.Ready(); ctx.Err() == nil; {
		select {
		case <-becameReady:
			becameReady = nil
			log.Info("mounted", "dir", dir)
			if _, err := systemd.SdNotify(false, systemd.SdNotifyReady); err != nil {
				log.Warn("could not tell systemd that the tree is ready", "cause", err)
			}
			ready()
		case <-server.Done():
			stop()
		case <-ctx.Done():
		}
	}
	return errors.Join(finish(), server.Unmount())
}
