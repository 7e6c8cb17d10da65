package pde

import (
	"fmt"
	"math"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// immediate reports whether a link is watched continuously, and fires at once and by itself.
func (l *Link) immediate() bool {
	b := &l.Barrier
	return !b.Discrete() && !hasClock(b) && b.Kind != boundary.Random && l.Choice == Forced
}

// ownDate returns t as f spells it, if it is one of f's dates.
func ownDate(c timeline.Line, f boundary.Func, t float64) float64 {
	dates, _ := f.Dates()
	t, _ = c.Find(dates, t)
	return t
}

// jumps reports whether a function of time differs between a date and one side of it.
func jumps(c timeline.Line, f boundary.Func, date, side float64) bool {
	if !f.VariesInTime() {
		return false
	}
	on := f.At(0, ownDate(c, f, date))
	return !(math.Abs(f.At(0, side)-on) <= leastJump*math.Abs(on))
}

// destination is where the links that fire at a point lead.
type destination struct {
	value float64 // the sum of their values
	field int     // the field reached, or Nowhere
	fixed bool    // whether the same holds throughout the period
}

// follow takes the links that fire at once on entering a field at (x, t).
func follow(c timeline.Line, p *Problem, field int, x, t float64) destination {
	d := destination{field: field, fixed: true}
	for fired := true; fired && d.field != Nowhere; {
		fired = false
		links := p.Fields[d.field].Links
		for i := range links {
			l := &links[i]
			date, watched := c.Watches(&l.Barrier, t)
			if !watched || hasClock(&l.Barrier) {
				continue
			}
			d.fixed = d.fixed && !l.Barrier.Level.VariesInTime()
			reached := l.Barrier.Reached(x, date)
			if after := c.After(0); t == 0 && !reached && l.immediate() && jumps(c, l.Barrier.Level, 0, after) {
				date, reached = after, l.Barrier.Reached(x, after)
			}
			if reached {
				d.value += l.Value.At(x, date)
				d.field, d.fixed, fired = l.To, d.fixed && !l.Value.VariesInTime(), true
				break
			}
		}
	}
	return d
}

// checkDates returns an error unless the time mesh has each date.
func checkDates(dates []float64, times grid.Times) error {
	c := timeline.New(times.Horizon())
	for _, t := range dates {
		if !c.Same(times.Period(periodAt(times, t+c.Near)).Start, t) {
			return fmt.Errorf("the time mesh lacks the problem's date %v", t)
		}
	}
	return nil
}

// periodAt returns the last period that starts at or before t.
func periodAt(times grid.Times, t float64) int {
	return sort.Search(times.Periods()-1, func(i int) bool { return times.Period(i+1).Start > t })
}
