// Package readers holds every way of reading a file that is known to differ, and
// checks that each gets a file's whole bytes or an error. How they read depends
// on the kernel, so test/usb runs the same table under another.
package readers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
)

// kind is a class of file, by how its size is known.
type kind int

const (
	value kind = 1 << iota
	long       // settings, and other long texts
	stream
)

// reader copies one file to another.
type reader struct {
	name string
	copy func(ctx context.Context, from, to string) error
	// refuses are the kinds on which it may fail, and unfit those that docs/tools.md
	// tells users not to give it.
	refuses, unfit kind
}

// tools are the programs that the table needs.
var tools = []string{"busybox", "python3", "node", "tar", "cmp"}

var table = []reader{
	script(`exec cat "$1" > "$2"`),
	script(`exec cp "$1" "$2"`),
	script(`exec dd status=none bs=512 if="$1" of="$2"`),
	script(`exec tail -n +1 "$1" > "$2"`),
	script(`exec tail -n 9999 "$1" > "$2"`).failsOn(long | stream),
	script(`tail -n 9999 < "$1" > "$2"; exit`).failsOn(long | stream), // the shell opens it
	script(`cat "$1" > "$2" && [ "$(wc -c < "$1")" = "$(wc -c < "$2")" ]`).notFor(stream),
	script(`cat "$1" > "$2" && cmp -s "$1" "$2"`).notFor(value | stream),
	script(`tar -cf "$2.tar" -C "${1%/*}" "${1##*/}" && tar -xOf "$2.tar" > "$2"`).failsOn(value | stream),

	script(`exec busybox cat "$1" > "$2"`),
	script(`exec busybox cp "$1" "$2"`),
	script(`exec busybox tail -n +1 "$1" > "$2"`),
	script(`exec < "$1" > "$2"; read -r line; echo "$line"; exec busybox cat`), // sendfile from an offset
	script(`busybox tar -cf "$2.tar" -C "${1%/*}" "${1##*/}" && tar -xOf "$2.tar" > "$2"`).failsOn(value | long).notFor(stream),

	python(`shutil.copyfile(a, b)`),
	python(`data = open(a, "rb").read(); open(b, "wb").write(data)`),
	node(`fs.writeFileSync(b, fs.readFileSync(a))`),
	node(`fs.createReadStream(a).pipe(fs.createWriteStream(b))`),

	{name: "go os.ReadFile", copy: func(_ context.Context, from, to string) error {
		data, err := os.ReadFile(from)
		return errors.Join(err, os.WriteFile(to, data, 0o644))
	}},
	{name: "go io.Copy", copy: func(_ context.Context, from, to string) error {
		source, err := os.Open(from)
		if err != nil {
			return err
		}
		defer source.Close()
		target, err := os.Create(to)
		if err != nil {
			return err
		}
		_, err = io.Copy(target, source)
		return errors.Join(err, target.Close())
	}},
}

func (r reader) failsOn(k kind) reader { r.refuses = k; return r }
func (r reader) notFor(k kind) reader  { r.unfit = k; return r }

func script(text string) reader { return program(text, "sh", "-c", text, "-") }

func python(text string) reader {
	return program("python "+text, "python3", "-IS", "-c", "import shutil, sys; a, b = sys.argv[1:]; "+text)
}

func node(text string) reader {
	return program("node "+text, "node", "-e", "const [, a, b] = process.argv; "+text)
}

func program(name string, command ...string) reader {
	return reader{name: name, copy: func(ctx context.Context, from, to string) error {
		cmd := exec.CommandContext(ctx, command[0], command[1:]...)
		cmd.Args = append(cmd.Args, from, to)
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, strings.TrimSpace(string(output)))
		}
		return nil
	}}
}
