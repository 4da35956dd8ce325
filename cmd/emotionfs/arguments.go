package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"emotionfs/internal/abandon"
	"emotionfs/internal/textfile"
	"emotionfs/sensors"
)

// boardFlags say which board, and which adapter on it.
type boardFlags struct{ adapter, code, port, serial string }

func (f *boardFlags) register(cmd *cobra.Command) {
	registerAdapterFlag(cmd, &f.adapter, "")
	cmd.Flags().StringVar(&f.code, "code", "", "select the adapter by `CODE`, where the firmware spells it differently")
	cmd.Flags().StringVar(&f.port, "port", "", "use the serial port at `PATH`")
	cmd.Flags().StringVar(&f.serial, "serial", "", "use the board on USB whose serial number is `ID`")
}

func (f *boardFlags) check() error {
	switch {
	case f.port != "" && f.serial != "":
		return errors.New("--port and --serial both choose the board; give one of them")
	case f.code != "" && f.adapter == "":
		return errors.New("--code is the firmware's name for an adapter; say which with --adapter")
	}
	return nil
}

// lookupAdapter gives the zero Adapter if none is named.
func (f *boardFlags) lookupAdapter() (sensors.Adapter, error) {
	if f.adapter == "" {
		return sensors.Adapter{}, nil
	}
	adapter, err := sensors.Lookup(f.adapter)
	if err != nil || f.code == "" {
		return adapter, err
	}
	if adapter, err = adapter.Spelled(f.code); err != nil {
		return adapter, fmt.Errorf("--code: %w", err)
	}
	return adapter, nil
}

func registerAdapterFlag(cmd *cobra.Command, name *string, fallback string) {
	cmd.Flags().StringVar(name, "adapter", fallback, "the adapter's part or code, `NAME`: LIS3DH, 105V1, STEVAL-MKI105V1")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("adapter", completeAdapter))
}

func completeAdapter(_ *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	var names []cobra.Completion
	for _, a := range sensors.Adapters() {
		for _, pair := range [][2]string{{a.Part, a.Code}, {a.Code, a.Part}} {
			name := pair[0]
			// Shells match by case, so follow the user's.
			if typed != strings.ToUpper(typed) {
				name = strings.ToLower(name)
			}
			if strings.HasPrefix(name, typed) {
				names = append(names, cobra.CompletionWithDesc(name, pair[1]))
			}
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func oneFolder(cmd *cobra.Command, args []string) error {
	// Since --iiod can do without a value, one after a blank becomes an argument.
	// Alone, it is the folder only if there is such a folder.
	if iiod := cmd.Flags().Lookup("iiod"); iiod != nil && iiod.Changed && iiod.Value.String() == iiod.NoOptDefVal {
		if i := slices.IndexFunc(args, isAddress); i >= 0 && (len(args) > 1 || isMissing(args[i])) {
			return fmt.Errorf("--iiod takes its address after an equals sign; write --iiod=%s", args[i])
		}
	}
	if len(args) != 1 {
		return fmt.Errorf("%s takes one folder, but got %d arguments; see %s --help", cmd.Name(), len(args), cmd.CommandPath())
	}
	return nil
}

// isAddress tells "HOST:PORT" and an IP address from the name of a folder.
func isAddress(text string) bool {
	_, port, _ := net.SplitHostPort(text)
	_, err := strconv.ParseUint(port, 10, 16)
	return err == nil && !strings.Contains(text, "/") || net.ParseIP(text) != nil
}

func isMissing(path string) bool {
	_, err := os.Readlink(path) // unlike Lstat, asks nothing of a daemon that may be stopped
	return errors.Is(err, os.ErrNotExist)
}

func completeFolder(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}

// parseFile reads a file of at most limit bytes and parses it. A signal ends
// the wait for a FIFO or a terminal.
func parseFile[T any](path string, limit int, parse func([]byte) (T, error)) (T, error) {
	ctx, stop := signal.NotifyContext(context.Background(), endings()...)
	defer stop()
	return streamFile(ctx, path, func(file io.Reader) (result T, err error) {
		data, err := textfile.ReadAtMost(file, limit)
		if err != nil {
			return result, err
		}
		return parse(data)
	})
}

// streamFile is parseFile for one that may be too large to hold.
func streamFile[T any](ctx context.Context, path string, read func(io.Reader) (T, error)) (T, error) {
	return abandon.Get(ctx, func() (result T, err error) {
		file, err := os.Open(path)
		if err != nil {
			return result, fmt.Errorf("%w; check the file's name", err)
		}
		defer file.Close()
		if result, err = read(file); err != nil {
			return result, fmt.Errorf("%s: %w", path, err)
		}
		return result, nil
	})
}
