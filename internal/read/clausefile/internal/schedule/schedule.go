// Package schedule evaluates the dates of a clause file: its calendar of business days, its
// lists of times, and rules such as {every: 3m, roll: following}.
package schedule

import (
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/time/calendar"
)

// schedule is ascending dates, of which some may be past, and the time that they are counted from.
type schedule struct {
	from  float64
	dates []float64
}

// Set has the named schedules of one row.
type Set struct {
	scope *scope.Scope
	named map[string]schedule
}

// NewSet evaluates the scope's named schedules, and makes them known to its expressions.
func NewSet(s *scope.Scope) *Set {
	set := &Set{s, map[string]schedule{}}
	s.DatesOf = func(t term.Term) []float64 {
		named := set.define(t)
		return slices.Compact(append([]float64{named.from}, named.dates...))
	}
	for _, t := range s.Names.Schedules {
		set.define(t)
	}
	return set
}

// Is reports whether a term is the name of a schedule, one written in place, or a list.
func (set *Set) Is(t term.Term) bool {
	return t.Form == term.List || t.Form == term.Mapping || set.scope.Names.Schedules.Has(t.Text)
}

// Times evaluates a schedule, a list of times or one time, and drops those that are past.
func (set *Set) Times(t term.Term) []float64 {
	return slices.DeleteFunc(slices.Clone(set.evaluate(t).dates), set.scope.IsPast)
}

func (set *Set) evaluate(t term.Term) (s schedule) {
	items := t.Items
	switch definition, named := set.scope.Names.Schedules.Get(t.Text); {
	case named:
		return set.define(definition)
	case t.Form == term.Mapping:
		return generate(set.scope, t)
	case t.Form != term.List:
		items = []term.Term{t}
	case len(items) == 0:
		set.scope.Failf(t, "the list of times is empty")
	}
	for _, item := range items {
		s.dates = append(s.dates, set.scope.Time(item))
		s.from = min(s.from, s.dates[0])
	}
	return s
}

// define evaluates the definition of a named schedule, once.
func (set *Set) define(t term.Term) schedule {
	s, known := set.named[t.Key]
	if !known {
		if set.named[t.Key] = s; t.Form == term.Scalar && set.Is(t) {
			set.scope.Failf(t, "must be a list of times or like {every: 3m}, not another schedule's name")
		}
		s = set.evaluate(t)
		if set.named[t.Key] = s; !slices.IsSorted(s.dates) {
			set.scope.Failf(t, "the dates must ascend")
		}
	}
	return s
}

// Calendar returns the calendar among a file's top-level fields, or nil if it has none. If its holidays are not a list,
// table reads the one that they name.
func Calendar(top term.Fields, style text.Style, table func(term.Term) ([]time.Time, error)) (*calendar.Calendar, error) {
	base, ok := top.Get("calendar")
	if !ok {
		return nil, nil
	}
	var e term.Errors
	if style.Today.IsZero() {
		e.Check(base, scope.WithRemedy(text.ErrNoToday))
	}
	var fields term.Fields
	if base.Form == term.Mapping {
		fields = term.CalendarKeys.Fields(&e, base)
		if base, ok = fields.Get("base"); !ok {
			base.Text = "weekdays"
		}
	}
	listed, ok := fields.Get("holidays")
	var holidays []time.Time
	if ok && listed.Form != term.List && e.Err == nil {
		holidays, e.Err = table(listed)
	}
	for _, item := range listed.Items {
		day, err := text.Date(item.Text, style.Order)
		e.Check(item, scope.WithRemedy(err))
		holidays = append(holidays, day)
	}
	c, ok := calendar.Named(strings.ToLower(base.Text), holidays...)
	if !ok {
		e.Failf(base, "unknown calendar %s%s", text.Quote(base.String()), term.DidYouMean(base.Text, calendar.Names()))
	}
	return c, e.Err
}
