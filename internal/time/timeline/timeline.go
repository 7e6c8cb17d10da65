// Package timeline holds the one rule for dates that every method follows: when two
// times are one date, what is in force on it, and which dates a time mesh needs.
//
// Times within [Line.Near] of each other are one date. A one-sided limit in time is
// read at twice that distance.
package timeline

import (
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
)

// SameDate is the fraction of the horizon within which two dates count as one.
const SameDate = 1e-11

// Line is the time from today to a horizon.
type Line struct{ Horizon, Near float64 }

// New returns the line that ends at horizon.
func New(horizon float64) Line { return Line{horizon, SameDate * horizon} }

// Same reports whether two times are one date.
func (l Line) Same(a, b float64) bool { return math.Abs(a-b) <= l.Near }

// Before returns the time at which to read the limit from before a date.
func (l Line) Before(t float64) float64 { return t - 2*l.Near }

// After returns the time at which to read the limit from after a date.
func (l Line) After(t float64) float64 { return t + 2*l.Near }

// Inside returns t, moved off the dates start and end into the period between them.
func (l Line) Inside(start, end, t float64) float64 {
	lo, hi := l.After(start), l.Before(end)
	switch {
	case lo > hi:
		return (start + end) / 2
	case t < lo:
		return lo
	case t > hi:
		return hi
	}
	return t
}

// Find returns the one of the ascending dates that is the same date as t, and whether there is one.
func (l Line) Find(dates []float64, t float64) (date float64, ok bool) {
	i := sort.SearchFloat64s(dates, t-l.Near)
	if i < len(dates) && dates[i] <= t+l.Near {
		return dates[i], true
	}
	return t, false
}

// Watches reports whether b is watched at t, and at what exact time.
func (l Line) Watches(b *boundary.Barrier, t float64) (date float64, ok bool) {
	if len(b.Dates) > 0 {
		return l.Find(b.Dates, t)
	}
	start, end := b.Window.Bounds(l.Horizon)
	if n := float64(b.Observations); n > 0 {
		i := math.Round((t - start) / (end - start) * n)
		date = start + (end-start)*i/n
		return date, i >= 1 && i <= n && l.Same(date, t)
	}
	return t, t >= start-l.Near && t <= end+l.Near
}

// Holds reports whether o, which may be nil, is in force at t, and at what exact time.
func (l Line) Holds(o *boundary.Obstacle, t float64) (date float64, ok bool) {
	if o == nil || len(o.Dates) == 0 {
		return t, o != nil
	}
	return l.Find(o.Dates, t)
}

// Merge returns, ascending and in place, the distinct dates strictly between today and
// the horizon. Of several times that are one date it keeps the earliest.
func (l Line) Merge(times []float64) []float64 {
	slices.Sort(times)
	dates, last := times[:0], 0.0
	for _, t := range times {
		if t > last+l.Near && t < l.Horizon-l.Near {
			dates, last = append(dates, t), t
		}
	}
	return dates
}

// ClocksOverlap reports whether two barriers are both Parisian, and x can be beyond
// both at once. It compares their levels only at a sample of times.
func (l Line) ClocksOverlap(a, b *boundary.Barrier) bool {
	if !(a.Parisian > 0 && b.Parisian > 0) {
		return false
	}
	aStart, aEnd := a.Window.Bounds(l.Horizon)
	bStart, bEnd := b.Window.Bounds(l.Horizon)
	start, end := max(aStart, bStart), min(aEnd, bEnd)
	const samples = 64
	for i := 0; start < end && i <= samples; i++ {
		t := start + (end-start)*float64(i)/samples
		if a.Kind == b.Kind || a.Reached(b.Level.At(0, t), t) {
			return true
		}
	}
	return false
}

// ClockLength returns a barrier's Parisian period or its wait, or 0 if it has neither.
func ClockLength(b *boundary.Barrier) float64 { return max(b.Parisian, b.Wait) }
