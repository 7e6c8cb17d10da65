package graph

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// OwnDate returns the one of f's own dates that t stands for, or else t.
func OwnDate(c timeline.Line, f boundary.Func, t float64) float64 {
	dates, _ := f.Dates()
	t, _ = c.Find(dates, t)
	return t
}

// JumpsOn reports whether a function of time differs between a date and a time to one side of it.
func JumpsOn(c timeline.Line, f boundary.Func, date, side float64) bool {
	if !f.VariesInTime() {
		return false
	}
	on := f.At(0, OwnDate(c, f, date))
	return !(math.Abs(f.At(0, side)-on) <= nodal.LeastJump*math.Abs(on))
}

// Destination is where the links that fire at a point lead.
type Destination struct {
	Value float64 // the sum of their values
	Field int     // the field reached, or Nowhere
	Fixed bool    // whether the same holds throughout the period
}

// Follow takes the links that fire on entering a field at (x, t). They must be forced and unconditional, and form no
// cycle.
func (p *Problem) Follow(c timeline.Line, field int, x, t float64) Destination {
	d := Destination{Field: field, Fixed: true}
	for fired := true; fired && d.Field != Nowhere; {
		fired = false
		links := p.Fields[d.Field].Links
		for i := range links {
			l := &links[i]
			date, watched := c.Watches(l.Barrier, t)
			if !watched || l.Clocked {
				continue
			}
			d.Fixed = d.Fixed && !l.Level.VariesInTime()
			reached := l.Reached(x, date)
			if after := c.After(0); t == 0 && !reached && l.Immediate && JumpsOn(c, l.Level, 0, after) {
				date, reached = after, l.Reached(x, after)
			}
			if reached {
				d.Value += l.Value.At(x, date)
				d.Field, d.Fixed, fired = l.To, d.Fixed && !l.Value.VariesInTime(), true
				break
			}
		}
	}
	return d
}

// Between narrows the nodes first to last to those on the same side as the point of every level that is watched
// continuously at t. It keeps at least one.
func (f *Field) Between(c timeline.Line, x []float64, first, last int, at, t float64) (lo, hi int) {
	lo, hi = first, last
	for i := range f.Links {
		b := &f.Links[i]
		if b.Dated || !b.HasLevel() {
			continue
		} else if _, watched := c.Watches(b.Barrier, t); !watched {
			continue
		}
		level := b.Level.At(0, t)
		node, on := nodal.Nearest(x, level)
		if above := at > level || at == level && b.Kind == boundary.Down; above {
			if !on && x[node] < level {
				node++
			}
			lo = min(max(lo, node), hi)
		} else {
			if !on && x[node] > level {
				node--
			}
			hi = max(min(hi, node), lo)
		}
	}
	return lo, hi
}

// BreaksAt reports whether f declares a kink or jump at x.
func BreaksAt(f boundary.Func, x float64) bool {
	breaks, _ := f.Breaks()
	return slices.ContainsFunc(breaks, func(place float64) bool { return math.Abs(place-x) <= nodal.Epsilon(x) })
}
