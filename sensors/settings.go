package sensors

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/part"
)

// menu is a setting that takes one of a list of values. It gives the file and
// its _available, which thus cannot disagree. Its functions get fresh settings.
type menu struct {
	name    string
	present func() (string, error)
	items   func() []item
	// unlisted are taken too.
	unlisted []item
}

type item struct {
	text   string
	choose func(context.Context) error
	// number is what text stands for, if it is one, and slack how far off a user's may be.
	number, slack float64
}

func (m menu) list() string {
	var texts []string
	for _, item := range m.items() {
		texts = append(texts, item.text)
	}
	return strings.Join(texts, " ")
}

// find gives the item that a user's text means.
func (m menu) find(text string) (item, error) {
	text, items := iio.Trim(text), append(m.items(), m.unlisted...)
	if i := slices.IndexFunc(items, func(it item) bool { return strings.EqualFold(it.text, text) }); i >= 0 {
		return items[i], nil
	}
	shown := fmt.Sprintf("%.40q", text)
	if wanted, err := iio.ParseDecimal(text); err == nil && len(items) > 0 {
		shown = wanted.String()
		off := func(it item) float64 { return math.Abs(toFloat(iio.NewDecimal(it.number) - wanted)) }
		nearest := slices.MinFunc(items, func(a, b item) int { return cmp.Compare(off(a), off(b)) })
		if _, err := iio.ParseDecimal(nearest.text); err == nil && off(nearest) <= nearest.slack {
			return nearest, nil
		}
	}
	return item{}, fault.Invalid.Errorf("%s is not among the values of %s: %s", shown, m.name, m.list())
}

func (m menu) attrs(s *sensor) []iio.Attr {
	read := func(get func() (string, error)) func(context.Context) (string, error) {
		return func(ctx context.Context) (string, error) { return acquire.Fetch(ctx, s.withSettings, get) }
	}
	write := func(ctx context.Context, text string) error {
		return s.withSettings(ctx, func() error {
			item, err := m.find(text)
			if err != nil {
				return err
			}
			return item.choose(ctx)
		})
	}
	return []iio.Attr{
		{Name: m.name, Read: read(m.present), Write: write},
		{Name: m.name + "_available", Read: read(func() (string, error) { return m.list(), nil })},
	}
}

// The kernel's drivers round differently, and scripts carry their figures.
const scaleSlack, cutoffSlack = 0.001, 0.01

func rateItem(hz float64, choose func(context.Context) error) item {
	it := item{text: iio.NewDecimal(hz).String(), number: hz, slack: hz * scaleSlack, choose: choose}
	if hz > 10 && hz != math.Trunc(hz) {
		it.slack = 0.5 // 12 and 13 both mean 12.5
	}
	return it
}

func (s *sensor) undocumented(name string) error {
	return fmt.Errorf("the %s's registers hold no documented %s; write one, or check the adapter", s.Chip.Spec.Part, name)
}

// show formats a number that follows from the chip's registers.
func (s *sensor) show(name string, value float64, format func(iio.Decimal) string) (string, error) {
	if math.IsNaN(value) {
		return "", s.undocumented(name)
	}
	return format(iio.NewDecimal(value)), nil
}

// conversionAttrs shows the scale and the offset of a sample's nth value.
func (s *sensor) conversionAttrs(n int) []iio.Attr {
	attr := func(name string, format func(iio.Decimal) string, pick func(part.Conversion) float64) iio.Attr {
		return iio.Attr{Name: name, Read: func(ctx context.Context) (string, error) {
			return acquire.Fetch(ctx, s.withSettings, func() (string, error) { return s.show(name, pick(s.Chip.Tuning(s.Index).Units[n]), format) })
		}}
	}
	return []iio.Attr{
		attr("scale", iio.Decimal.Nano, func(c part.Conversion) float64 { return c.Scale }),
		attr("offset", iio.Decimal.String, func(c part.Conversion) float64 { return c.Offset }),
	}
}

func (s *sensor) rateAttrs() []iio.Attr {
	var items []item
	for _, r := range s.Spec.OfferedRates() {
		items = append(items, rateItem(r.Hz, func(ctx context.Context) error { return s.Chip.SetRate(ctx, s.Index, r) }))
	}
	return menu{
		name:     "sampling_frequency",
		present:  func() (string, error) { return iio.NewDecimal(s.State().Hz).String(), nil },
		items:    func() []item { return items },
		unlisted: []item{rateItem(0, func(ctx context.Context) error { return s.Chip.SwitchOff(ctx, s.Index) })},
	}.attrs(s)
}

func (s *sensor) scaleAttrs(axis int) []iio.Attr {
	coming := func() part.State { return s.Chip.Spec.Decode(s.Index, new(s.Chip.Coming(s.Index))) }
	scale := func(span int) float64 { return s.Spec.Scale(span, coming().Mode, axis) }
	return menu{
		name:    "scale",
		present: func() (string, error) { return s.show("scale", scale(coming().Span), iio.Decimal.Nano) },
		items: func() (items []item) {
			for i, span := range s.Spec.Ranges {
				choose := func(ctx context.Context) error { return s.Chip.SetRange(ctx, s.Index, span) }
				items = append(items, item{text: iio.NewDecimal(scale(i)).Nano(), number: scale(i), slack: scale(i) * scaleSlack, choose: choose})
			}
			return items
		},
	}.attrs(s)
}

// choiceAttrs gives the filters and the power mode. While the sensor is off they
// are those of its next sample.
func (s *sensor) choiceAttrs() (attrs []iio.Attr) {
	text := func(o part.Option) string {
		if o.Label != "" {
			return o.Label
		}
		return iio.NewDecimal(math.Round(o.Hz*1e6) / 1e6).String()
	}
	for i := range s.Spec.Choices {
		choice := &s.Spec.Choices[i]
		name := "in_" + s.Spec.Kind.Channel() + "_" + choice.Name
		attrs = append(attrs, menu{
			name: name,
			present: func() (string, error) {
				if o, ok := s.Spec.Chosen(choice, new(s.Chip.Coming(s.Index)), s.Chip.ComingRate(s.Index)); ok {
					return text(o), nil
				}
				return "", s.undocumented(name)
			},
			items: func() (items []item) {
				for _, o := range s.Spec.Options(choice, new(s.Chip.Coming(s.Index)), s.Chip.ComingRate(s.Index)) {
					choose := func(ctx context.Context) error { return s.Chip.Choose(ctx, s.Index, o.Settings...) }
					items = append(items, item{text: text(o), number: o.Hz, slack: o.Hz * cutoffSlack, choose: choose})
				}
				return items
			},
		}.attrs(s)...)
	}
	return attrs
}
