package expression

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// Later returns f(x, t + by), for the compiler's own spot and expiry. A formula is compiled again, and checked where it is used.
func (c *Compiler) Later(f boundary.Func, by float64, used Range) (boundary.Func, error) {
	if _, growth, ok := f.AsExponential(); !f.VariesInTime() {
		return f, nil
	} else if ok {
		return boundary.Exponential(f.At(0, by), growth), nil
	}
	form := Of(f)
	if form == nil {
		return later(f, by), nil
	}
	// A date must stay wider than the rounding in a sum of times.
	line := timeline.Line{Horizon: c.line.Horizon, Near: max(c.line.Near, lastBits*by)}
	return c.Func(form.withLeaves(func(leaf *Expr) *Expr {
		switch leaf.op {
		case opTime:
			return Sum(TheTime(line), Number(by))
		case opSince:
			return Since(line, list.Map(leaf.dates, func(t float64) float64 { return t - by }))
		}
		return leaf
	}), used)
}

// later returns a Go function of t + by, with all that it declares.
func later(f boundary.Func, by float64) boundary.Func {
	var g boundary.Func
	switch at := func(x, t float64) float64 { return f.At(x, t+by) }; {
	case f.Variables() != nil:
		g = boundary.OfVariables(func(x, t float64, v []float64) float64 { return f.AtGiven(x, t+by, v) }, f.Variables()...).
			DependingOn(f.VariesInSpace(), true).WithGiven(func(v []float64) boundary.Func { return later(f.Given(v), by) }).
			WithSection(func(x, t float64, v, direction []float64) boundary.Func { return f.Section(x, t+by, v, direction) })
	case !f.VariesInTime():
		return f
	case f.VariesInSpace():
		g = boundary.OfSpaceTime(at).WithRow(func(t float64, x, values []float64) { f.Row(t+by, x, values) })
	default:
		g = boundary.OfTime(func(t float64) float64 { return at(0, t) })
	}
	if breaks, known := f.Breaks(); known {
		g = g.WithBreaks(breaks...)
	}
	if dates, known := f.Dates(); known {
		g = g.WithDates(slices.DeleteFunc(list.Map(dates, func(t float64) float64 { return t - by }), func(t float64) bool { return t < 0 })...)
	}
	narrow, brief := f.Features()
	return g.WithFeatures(narrow, list.Map(brief, func(b boundary.Feature) boundary.Feature { return boundary.Feature{At: b.At - by, Width: b.Width} }))
}
