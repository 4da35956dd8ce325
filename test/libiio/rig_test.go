package libiio

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

// tools runs libiio's programs against one server.
type tools struct {
	t   *testing.T
	uri string
}

func toolsFor(t *testing.T, server net.Addr) tools {
	testbed.Need(t, "iio_info", "iio_attr", "iio_reg", "iio_readdev")
	return tools{t, "ip:" + server.String()}
}

func listen(t *testing.T) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

// serve mounts a simulated board with the server on a free port.
func serve(t *testing.T, options sim.Options) (tools, *testbed.Mount, *testbed.Board) {
	l := listen(t)
	l.Close()
	libiio := toolsFor(t, l.Addr())
	mount, board := testbed.Serve(t, options, "--iiod="+l.Addr().String())
	return libiio, mount, board
}

func (c tools) command(name string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), 2*testbed.Patience)
	c.t.Cleanup(cancel)
	return exec.CommandContext(ctx, name, args...)
}

func (c tools) tool(line string) *exec.Cmd {
	words := strings.Fields(line)
	return c.command(words[0], append([]string{"-u", c.uri}, words[1:]...)...)
}

func (c tools) try(line string) (stdout, stderr string, err error) {
	var out, complaints bytes.Buffer
	cmd := c.tool(line)
	cmd.Stdout, cmd.Stderr = &out, &complaints
	err = cmd.Run()
	return out.String(), complaints.String(), err
}

// run returns the output of a tool that must succeed without complaint.
func (c tools) run(line string) string {
	c.t.Helper()
	stdout, stderr, err := c.try(line)
	if err != nil || stderr != "" {
		c.t.Fatalf("%s: %v\n%s", line, err, stderr)
	}
	return stdout
}

func (c tools) expect(line, want string) {
	c.t.Helper()
	if got := strings.TrimSpace(c.run(line)); got != want {
		c.t.Errorf("%s printed %q, want %q", line, got, want)
	}
}

// python is testdata/client.py.
type python struct {
	t       *testing.T
	in      io.Writer
	replies *bufio.Scanner
}

func (c tools) python() python {
	const interpreter = "/usr/bin/python3" // the one that Debian's binding is for
	if exec.Command(interpreter, "-c", "import iio").Run() != nil {
		testbed.Lacks(c.t, "python3-libiio is not installed")
	}
	var complaints bytes.Buffer
	cmd := c.command(interpreter, "testdata/client.py", c.uri)
	cmd.Stderr = &complaints
	in, err := cmd.StdinPipe()
	if err != nil {
		c.t.Fatal(err)
	}
	out := c.start(cmd)
	c.t.Cleanup(func() {
		in.Close()
		if err := cmd.Wait(); err != nil || complaints.Len() > 0 {
			c.t.Errorf("python: %v\n%s", err, &complaints)
		}
	})
	return python{c.t, in, bufio.NewScanner(out)}
}

func (c tools) start(cmd *exec.Cmd) io.Reader {
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		c.t.Fatal(err)
	}
	return out
}

func (p python) ask(request string) string {
	p.t.Helper()
	if fmt.Fprintln(p.in, request); !p.replies.Scan() {
		p.t.Fatalf("python gave no answer to %q", request)
	}
	return p.replies.Text()
}

func (p python) expect(request, want string) {
	p.t.Helper()
	if got := p.ask(request); got != want {
		p.t.Errorf("python's %s gave %q, want %q", request, got, want)
	}
}
