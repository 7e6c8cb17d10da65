package clause

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/tripline-quant/tripline/internal/calendar"
	"github.com/tripline-quant/tripline/internal/expression"
	"github.com/tripline-quant/tripline/internal/text"
	"github.com/tripline-quant/tripline/products"
)

func scheduleSchema() schema { return schema{{"every"}, {"periods"}, {"from"}, {"to"}, {"roll"}} }

// schedule is ascending dates, of which some may be past, and the time that they are counted from.
type schedule struct {
	from  float64
	dates []float64
}

// times evaluates a schedule, a list of moments or one alone, and drops those that are past.
func (b *builder) times(t Term) []float64 {
	return slices.DeleteFunc(slices.Clone(b.schedule(t).dates), b.isPast)
}

// isPast reports whether a time has gone by, and sees that the user is told if it has.
func (b *builder) isPast(t float64) bool {
	b.dropped = b.dropped || t < 0
	return t < 0
}

// isSchedule reports whether a term is the name of a schedule, one written in place, or a list.
func (b *builder) isSchedule(t Term) bool {
	return t.form == list || t.form == mapping || b.terms.Schedules.index(t.Text) >= 0
}

func (b *builder) schedule(t Term) schedule {
	if i := b.terms.Schedules.index(t.Text); i >= 0 && t.form == scalar {
		return b.namedSchedule(b.terms.Schedules[i])
	}
	if t.form == mapping {
		return b.generated(t)
	}
	items := t.Items
	if t.form != list {
		items = []Term{t}
	} else if len(items) == 0 {
		b.failf(t, "the list of times is empty")
	}
	var s schedule
	for _, item := range items {
		s.dates = append(s.dates, b.time(item))
		s.from = min(s.from, s.dates[0])
	}
	return s
}

func (b *builder) namedSchedule(t Term) schedule {
	s, known := b.schedules[t.Key]
	if !known {
		if b.schedules[t.Key] = s; t.form == scalar && b.isSchedule(t) {
			b.failf(t, "must be a list of times or like {every: 3m}, not another schedule's name")
		}
		s = b.schedule(t)
		if b.schedules[t.Key] = s; !slices.IsSorted(s.dates) {
			b.failf(t, "the dates must ascend")
		}
	}
	return s
}

// since returns the time since the latest date of a named schedule.
func (b *builder) since(name string, may expression.Variables) (*expression.Expr, error) {
	names := b.terms.Schedules.keys()
	i := find(names, name)
	switch {
	case len(names) == 0:
		return nil, fmt.Errorf("unknown schedule %s; name it under schedules", text.Quote(name))
	case i < 0:
		return nil, fmt.Errorf("unknown schedule %s%s", text.Quote(name), didYouMean(name, names))
	case may&expression.Time == 0:
		return nil, errors.New("cannot depend on the time t, as since does")
	}
	s := b.namedSchedule(b.terms.Schedules[i])
	return expression.Since(b.line, slices.Compact(append([]float64{s.from}, s.dates...))), nil
}

// span is the ends of a schedule.
type span struct {
	from, to float64
	// forward says that dates are counted on from the first end, and not back from the last.
	// dated says that an end is a date.
	forward, dated bool
}

func (b *builder) span(fields Fields) span {
	s := span{to: b.expiry}
	to, stated := fields.Get("to")
	if stated {
		s.to = b.time(to)
	} else {
		to, _ = b.terms.Contract.Get("expiry")
	}
	s.dated = b.quantity(to, 0).whole&date != 0
	if from, ok := fields.Get("from"); ok {
		s.from, s.forward = b.time(from), b.quantity(from, 0).whole&date != 0 || !s.dated
		if s.dated = s.dated || b.quantity(from, 0).whole&date != 0; s.from >= s.to {
			b.failf(from, "must be before the schedule's end, %.6g, not %.6g", s.to, s.from)
		}
	}
	if s.to > b.line.After(b.expiry) {
		b.failf(to, "%.6g is after expiry, %.6g", s.to, b.expiry)
	}
	return s
}

// generated evaluates a schedule such as {every: 3m} or {periods: 52}.
func (b *builder) generated(t Term) schedule {
	fields, err := scheduleSchema().fields(t)
	if b.err = cmp.Or(b.err, err); len(fields.only("every", "periods")) != 1 {
		b.failf(t, "a schedule needs either every or periods, as in {every: 3m} or {periods: 52}")
	}
	ends, roll := b.span(fields), b.roll(fields)
	if b.err != nil {
		return schedule{}
	}
	if roll != "" && !ends.dated {
		ends.forward, ends.dated = true, true
	}
	nth := b.stride(fields.only("every", "periods")[0], &ends)
	s := schedule{from: ends.from, dates: []float64{ends.to}}
	for n := 1; b.err == nil; n++ {
		at := nth(n)
		if at <= b.line.After(ends.from) || at >= b.line.Before(ends.to) {
			if at < 0 && !ends.forward && len(fields.only("from")) == 0 {
				s.from = at // the period that is running began then
			}
			break
		}
		if s.dates = append(s.dates, at); len(s.dates) > products.MaxDates || !b.budget.Spend(termCost) {
			b.failf(t, "the schedule has more than the limit of %d dates", products.MaxDates)
		}
	}
	for i, at := range s.dates {
		if day := b.dateOf(at); roll != "" && !b.calendar.Open(day) {
			at = min(b.timeOf(b.calendar.Adjust(day, roll)), b.expiry)
		}
		s.dates[i] = b.moment(at)
	}
	slices.Sort(s.dates)
	if s.dates = slices.Compact(s.dates); roll != "" && s.from < 0 {
		s.from = min(b.timeOf(b.calendar.Adjust(b.dateOf(s.from), roll)), s.dates[0])
	}
	if !ends.dated && len(fields.only("from")) == 0 {
		s.from = 0
	}
	return s
}

// stride returns the function that gives a schedule's n-th date from the end that it is counted from.
func (b *builder) stride(t Term, ends *span) func(n int) float64 {
	if t.Key == "periods" {
		periods := float64(b.whole(t))
		return func(n int) float64 { return ends.from + (ends.to-ends.from)*float64(n)/periods }
	}
	anchor, way := ends.to, -1
	if ends.forward {
		anchor, way = ends.from, 1
	}
	if days, ok := b.inBusinessDays(t); ok && days > 0 {
		day := b.dateOf(anchor)
		return func(int) float64 {
			day = b.calendar.Add(day, way*days)
			return b.timeOf(day)
		}
	}
	every := b.period(t)
	if !(every > 0) {
		b.failf(t, "must be a positive length of time, such as 3m")
	}
	if months := math.Round(every * 12); ends.dated && months > 0 && math.Abs(every*12-months) < countRounding && !inDays.MatchString(t.Text) {
		return func(n int) float64 { return b.timeOf(calendar.AddMonths(b.dateOf(anchor), way*n*int(months))) }
	}
	return func(n int) float64 { return anchor + float64(way*n)*every }
}

// inDays tells 365d from 1y.
var inDays = regexp.MustCompile(`(?i)\d ?d(ays?)?$`)

func (b *builder) roll(fields Fields) calendar.Roll {
	t, ok := fields.Get("roll")
	if !ok {
		return ""
	}
	if b.calendar == nil {
		b.failf(t, "needs a calendar, such as calendar: nyse")
	}
	return calendar.Roll(b.word(t, string(calendar.Following), string(calendar.ModifiedFollowing), string(calendar.Preceding)))
}
