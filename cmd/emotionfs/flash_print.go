package main

import (
	"fmt"
	"io"
	"os"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"emotionfs/dfu"
)

func describeFirmware(w io.Writer, name string, firmware *dfu.Firmware, inFull bool) {
	total := 0
	for _, s := range firmware.Segments {
		total += len(s.Data)
	}
	fmt.Fprintf(w, "%s: %s, %d bytes from 0x%08X\n", name, firmware.Format, total, firmware.Segments[0].Address)
	if inFull {
		for _, s := range firmware.Segments {
			fmt.Fprintf(w, "  %s  %d bytes\n", describeSpan(s, s), len(s.Data))
		}
	}
}

// describePlan prints a line for each run of pages that share a fate.
func describePlan(w io.Writer, plan *dfu.Plan, rewritten string) {
	for pages := plan.Pages; len(pages) > 0; {
		n := 1
		for n < len(pages) && continuesRun(pages[n-1], pages[n]) {
			n++
		}
		fate := "already matches"
		if pages[0].Rewrite {
			fate = rewritten
		}
		fmt.Fprintf(w, "  %s  %s\n", describeSpan(pages[0].Segment, pages[n-1].Segment), fate)
		pages = pages[n:]
	}
}

func continuesRun(a, b dfu.Page) bool {
	return a.Rewrite == b.Rewrite && a.Alt == b.Alt && a.Address+uint32(len(a.Data)) == b.Address
}

func describeSpan(first, last dfu.Segment) string {
	return fmt.Sprintf("alt %d  0x%08X-0x%08X", first.Alt, first.Address, last.Address+uint32(len(last.Data))-1)
}

// flashMeter shows progress: a bar for each phase on a terminal, and a plain
// line elsewhere.
type flashMeter struct {
	out      io.Writer
	terminal bool
	bar      *progressbar.ProgressBar // of the unfinished phase
}

func newFlashMeter(out io.Writer) *flashMeter {
	file, ok := out.(*os.File)
	return &flashMeter{out: out, terminal: ok && term.IsTerminal(int(file.Fd()))}
}

func (m *flashMeter) update(phase dfu.Phase, done, total int) {
	if !m.terminal {
		if done == 0 {
			fmt.Fprintf(m.out, "  %s %d bytes\n", phase, total)
		}
		return
	}
	if m.bar == nil {
		m.bar = progressbar.NewOptions(total,
			progressbar.OptionSetWriter(m.out),
			progressbar.OptionSetDescription(fmt.Sprintf("  %-9s", phase)),
			progressbar.OptionSetWidth(30),
			progressbar.OptionSetRenderBlankState(true))
	}
	_ = m.bar.Set(done) // a broken terminal is no reason to stop flashing
	if done == total {
		m.close()
	}
}

// close ends the bar's line, so that what follows starts on its own.
func (m *flashMeter) close() {
	if m.bar != nil {
		fmt.Fprintln(m.out)
		m.bar = nil
	}
}
