package clausefile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/text"
)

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
