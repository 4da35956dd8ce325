package analysis

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"emotionfs/internal/spectrum"
)

// summary is one line on the whole file.
func (r *Report) summary() string {
	parts := []string{fmt.Sprintf("%d samples", r.Samples)}
	if r.Seconds != nil {
		parts[0] += " in " + round(*r.Seconds, 3) + " s"
	}
	if r.RateHz != nil {
		parts = append(parts, round(*r.RateHz, 5)+" Hz")
	}
	switch {
	case r.Missing == nil:
		parts = append(parts, "gaps unknown")
	case r.GapCount == 0:
		parts = append(parts, "no gaps")
	case r.GapCount == 1:
		parts = append(parts, fmt.Sprintf("%d missing in 1 gap", *r.Missing))
	default:
		parts = append(parts, fmt.Sprintf("%d missing in %d gaps", *r.Missing, r.GapCount))
	}
	return strings.Join(parts, ", ")
}

// printable shortens a user's text, and drops its control characters.
func printable(text string) string {
	return fmt.Sprintf("%.80s", strings.Map(func(c rune) rune {
		if unicode.IsSpace(c) {
			return ' '
		} else if !unicode.IsPrint(c) {
			return -1
		}
		return c
	}, text))
}

// Table is the report for people, in the units of datasheets.
func (r *Report) Table() string {
	var text strings.Builder
	if r.Title != "" {
		fmt.Fprintln(&text, printable(r.Title))
	}
	fmt.Fprintln(&text, r.summary())
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	var peaks, omitted remarks
	for _, group := range r.groups() {
		u := group[0].units()
		fmt.Fprintf(table, "\t\t\t\t\t\t\t\t\n\trate\tmean\tstd\tnoise density\tbias instability\tpeak\tamplitude\t\n")
		fmt.Fprintf(table, "\tHz\t%s\t%[1]s\t%s\t%s\tHz\t%[1]s\t\n", u.level.name, u.noise.name, u.bias.name)
		for _, c := range group {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t\n", c.name, show(c.RateHz, 1, 5), c.roundMean(), show(c.Std, u.level.factor, 3),
				show(c.NoiseDensity, u.noise.factor, 3), show(c.BiasInstability, u.bias.factor, 3), show(c.PeakHz, 1, 4), show(c.PeakAmplitude, u.level.factor, 3))
			if len(c.Peaks) > 1 {
				peaks.add("also "+describePeaks(c.Peaks[1:], u.level), c.name)
			}
			for _, omission := range c.omissions() {
				omitted.add(omission, c.name)
			}
		}
	}
	table.Flush()
	footnotes := append(append(peaks.lines(), omitted.lines()...), r.Notes...)
	if len(r.Skipped) > 0 {
		footnotes = append(footnotes, fmt.Sprintf("skipped columns: %.40q", r.Skipped))
	}
	if len(footnotes) > 0 {
		fmt.Fprintf(&text, "\n%s\n", strings.Join(footnotes, "\n"))
	}
	var trimmed strings.Builder
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(&trimmed, strings.TrimRight(line, " \n"))
	}
	return trimmed.String()
}

func describePeaks(peaks []spectrum.Peak, u unit) string {
	var each []string
	for _, p := range peaks {
		each = append(each, fmt.Sprintf("%s %s at %s Hz", round(p.Amplitude*u.factor, 3), u.name, round(p.Hz, 4)))
	}
	return strings.Join(each, ", ")
}

// omissions gives each reason once, with the figures that it rules out.
func (c *Channel) omissions() (lines []string) {
	var reasons remarks
	for _, figure := range []Figure{Std, NoiseDensity, BiasInstability, Peak} {
		if reason := c.Omitted[figure]; reason != "" {
			reasons.add(reason, strings.ReplaceAll(strings.TrimSuffix(string(figure), "_hz"), "_", " "))
		}
	}
	for _, reason := range reasons.texts {
		lines = append(lines, fmt.Sprintf("no %s (%s)", strings.Join(reasons.channels[reason], " or "), reason))
	}
	return lines
}

// roundMean gives the mean in the unit for people, as finely as the deviation.
func (c *Channel) roundMean() string {
	factor := c.units().level.factor
	if c.Std == nil || *c.Std == 0 {
		return round(c.Mean*factor, 6)
	}
	text := strconv.FormatFloat(c.Mean*factor, 'f', decimals(*c.Std*factor, 3), 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

func show(value *float64, factor float64, digits int) string {
	if value == nil {
		return "-"
	}
	return round(*value*factor, digits)
}

// round gives at least that many significant digits, without an exponent.
func round(value float64, digits int) string {
	return strconv.FormatFloat(value, 'f', decimals(value, digits), 64)
}

func decimals(value float64, digits int) int {
	const most = 9
	return min(most, max(0, digits-1-int(math.Floor(math.Log10(cmp.Or(math.Abs(value), 1))))))
}
