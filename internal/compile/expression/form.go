package expression

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Of returns the formula of a function, or nil if it is a Go function, which is opaque.
func Of(f boundary.Func) *Expr {
	if slope, knot, ok := f.AsRamp(); ok {
		return node(opMax, node(opMul, Number(slope), node(opSub, TheSpot(), Number(knot))), Number(0))
	}
	if value, growth, ok := f.AsExponential(); ok && growth == 0 {
		return Number(value)
	} else if ok {
		return node(opMul, Number(value), node(opExp, node(opMul, Number(growth), &Expr{op: opTime, size: 1, uses: Time})))
	}
	e, _ := f.Form().(*Expr)
	return e
}

// JumpsBy reports whether e has a comparison, or a floor, that depends on just the given things.
func (e *Expr) JumpsBy(uses Variables) bool {
	return (e.isComparison() || e.op == opFloor) && e.uses == uses || slices.ContainsFunc(e.args, func(a *Expr) bool { return a.JumpsBy(uses) })
}

// These make one formula from others. Each gives nil if any of those is nil.

// Given returns e with some of its variables replaced by their values.
func (e *Expr) Given(names []string, values []float64) *Expr {
	if e == nil {
		return nil
	}
	return e.withLeaves(func(leaf *Expr) *Expr {
		if i := slices.Index(names, leaf.name); leaf.op == opMemory && i >= 0 {
			return Number(values[i])
		}
		return leaf
	})
}

// rescaled returns factor·e(k·S).
func (e *Expr) rescaled(k float64, factor *Expr) *Expr {
	if e == nil || factor == nil {
		return nil
	}
	return folded(opMul, factor, e.withLeaves(func(leaf *Expr) *Expr {
		switch {
		case leaf.op != opSpot:
			return leaf
		case k == 0:
			return Number(0)
		}
		return node(opMul, Number(k), leaf)
	}))
}

// Where returns e wherever a step function has a given value, and 0 elsewhere.
func (e *Expr) Where(steps *Expr, value float64) *Expr {
	if e == nil || steps == nil {
		return nil
	}
	return folded(opIf, folded(opEqual, steps, Number(value)), e, Number(0))
}

// Extreme returns the greater (sign 1) or the lesser (sign −1) of two formulas.
func Extreme(sign float64, a, b *Expr) *Expr {
	if a == nil || b == nil {
		return nil
	}
	if sign > 0 {
		return folded(opMax, a, b)
	}
	return folded(opMin, a, b)
}

// Features returns the narrow features of e along its variable, at one spot and time. They are placed on a
// scale from 0 to 1 across a range, which is even in the variable or in its logarithm.
func (e *Expr) Features(spot, t float64, within boundary.Interval, log bool) (found []boundary.Feature) {
	// Features are found along the spot, so that stands for the variable, from 1 to 2.
	across := func(r interval, u *Expr) *Expr {
		return node(opAdd, Number(2*r.Lo-r.Hi), node(opMul, Number(r.Hi-r.Lo), u))
	}
	// Kinks at the ends make features be sought there too, beside a pole at 0. A logarithm has no such pole.
	variable := across(within, node(opMin, node(opMax, TheSpot(), Number(1)), Number(2)))
	if log {
		variable = node(opExp, across(rising(opLog, within), TheSpot()))
	}
	section := e.fixed(Spot|Time, &point{spot: spot, t: t}).withLeaves(func(leaf *Expr) *Expr {
		if leaf.op == opMemory {
			return variable
		}
		return leaf
	})
	c := NewCompiler(math.Sqrt2, 1, new(Budget(givenBudget)))
	section.walk(func(part *Expr) {
		if part == variable { // whose exponential is no feature
			return
		}
		for _, f := range c.ownFeatures(part, c.spots, []float64{0}) {
			if f.At >= 1-f.Width && f.At <= 2+f.Width {
				found = append(found, boundary.Feature{At: f.At - 1, Width: f.Width})
			}
		}
	})
	slices.SortFunc(found, func(a, b boundary.Feature) int { return cmp.Compare(a.At, b.At) })
	return slices.CompactFunc(found, func(a, b boundary.Feature) bool { return math.Abs(a.At-b.At) < min(a.Width, b.Width) })
}

// Rescaled returns factor(t)·f(k·x, t), with the formula, kinks and features that follow from those of f.
func Rescaled(f boundary.Func, k float64, factor boundary.Func) boundary.Func {
	c, steady := factor.AsConstant()
	inSpace, inTime := f.VariesInSpace() && k != 0, f.VariesInTime() || !steady
	at := func(x, t float64) float64 { return factor.At(0, t) * f.At(k*x, t) }
	var g boundary.Func
	switch slope, knot, ramp := f.AsRamp(); {
	case f.Variables() != nil:
		g = boundary.OfVariables(func(x, t float64, v []float64) float64 { return factor.At(0, t) * f.AtGiven(k*x, t, v) }, f.Variables()...).
			DependingOn(inSpace, inTime).WithGiven(func(v []float64) boundary.Func { return Rescaled(f.Given(v), k, factor) }).
			WithSection(func(x, t float64, v, direction []float64) boundary.Func { return f.Section(k*x, t, v, direction) })
	case f == boundary.Func{}:
		return f
	case !inSpace && !inTime:
		return boundary.Constant(at(0, 0))
	case ramp && steady && c > 0:
		return boundary.Ramp(c*slope*k, knot/k)
	case !inSpace:
		g = boundary.OfTime(func(t float64) float64 { return at(0, t) })
	case !inTime:
		g = boundary.OfSpace(func(x float64) float64 { return at(x, 0) })
	default:
		g = boundary.OfSpaceTime(at)
	}
	g = g.WithForm(Of(f).rescaled(k, Of(factor)))
	if dates, known := f.Dates(); known {
		more, _ := factor.Dates()
		g = g.WithDates(slices.Concat(dates, more)...)
	}
	places, known := f.Breaks()
	narrow, brief := f.Features()
	if places, narrow = slices.Clone(places), slices.Clone(narrow); !inSpace {
		return g.WithFeatures(nil, brief)
	}
	for i := range narrow {
		narrow[i] = boundary.Feature{At: narrow[i].At / k, Width: narrow[i].Width / k}
	}
	for i := range places {
		places[i] /= k
	}
	if known {
		g = g.WithBreaks(places...)
	}
	return g.WithFeatures(narrow, brief)
}
