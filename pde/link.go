package pde

import (
	"fmt"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/timeline"
)

// immediate reports whether b is watched continuously and has no clock.
func immediate(b *boundary.Barrier) bool { return !b.Discrete() && !hasClock(b) }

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
			if l.Barrier.Reached(x, date) {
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
