package pde

import (
	"fmt"
	"math"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
)

// timeline answers what is in force at a time. Dates within near of each other
// are one date, so "just before" and "just after" a date are 2·near from it.
type timeline struct{ horizon, near float64 }

func newTimeline(horizon float64) timeline { return timeline{horizon, grid.SameDate * horizon} }

func (c timeline) before(t float64) float64 { return t - 2*c.near }
func (c timeline) after(t float64) float64  { return t + 2*c.near }

// inside returns t, moved off the ends of a period into it.
func (c timeline) inside(p grid.Period, t float64) float64 {
	lo, hi := c.after(p.Start), c.before(p.End)
	switch {
	case lo > hi:
		return (p.Start + p.End) / 2
	case t < lo:
		return lo
	case t > hi:
		return hi
	}
	return t
}

// find returns the one of the ascending dates that t stands for.
func (c timeline) find(dates []float64, t float64) (date float64, ok bool) {
	i := sort.SearchFloat64s(dates, t-c.near)
	if i < len(dates) && dates[i] <= t+c.near {
		return dates[i], true
	}
	return t, false
}

// watches reports whether b is watched at t, and at what exact time.
func (c timeline) watches(b *boundary.Barrier, t float64) (date float64, ok bool) {
	if len(b.Dates) > 0 {
		return c.find(b.Dates, t)
	}
	start, end := b.Window.Bounds(c.horizon)
	if n := float64(b.Observations); n > 0 {
		i := math.Round((t - start) / (end - start) * n)
		date = start + (end-start)*i/n
		return date, i >= 1 && i <= n && math.Abs(date-t) <= c.near
	}
	return t, t >= start-c.near && t <= end+c.near
}

// holds reports whether o is in force at t, and at what exact time.
func (c timeline) holds(o *boundary.Obstacle, t float64) (date float64, ok bool) {
	if o == nil || len(o.Dates) == 0 {
		return t, o != nil
	}
	return c.find(o.Dates, t)
}

// immediate reports whether b is watched continuously and has no clock.
func immediate(b *boundary.Barrier) bool { return !b.Discrete() && !(b.Parisian > 0) }

// destination is where the links that fire at a point lead.
type destination struct {
	value float64 // the sum of their values
	field int     // the field reached, or Nowhere
	fixed bool    // whether the same holds throughout the period
}

// follow takes the links that fire at once on entering a field at (x, t).
func (c timeline) follow(p *Problem, field int, x, t float64) destination {
	d := destination{field: field, fixed: true}
	for fired := true; fired && d.field != Nowhere; {
		fired = false
		links := p.Fields[d.field].Links
		for i := range links {
			l := &links[i]
			date, watched := c.watches(&l.Barrier, t)
			if !watched || l.Barrier.Parisian > 0 {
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

// checkDates returns an error unless the time mesh has each date in its range.
func checkDates(dates []float64, times grid.Times) error {
	c := newTimeline(times.Horizon())
	for _, t := range dates {
		if t <= c.near || t >= c.horizon-c.near {
			continue
		}
		if start := times.Period(periodAt(times, t+c.near)).Start; !(math.Abs(start-t) <= c.near) {
			return fmt.Errorf("the time mesh lacks the problem's date %v", t)
		}
	}
	return nil
}

// periodAt returns the last period that starts at or before t.
func periodAt(times grid.Times, t float64) int {
	return sort.Search(times.Periods()-1, func(i int) bool { return times.Period(i+1).Start > t })
}
