package expression

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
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

// JumpsBy reports whether e has a comparison, a floor or a table of steps that depends on all of the given variables and on no other.
func JumpsBy(e *Expr, uses Variables) bool {
	return e.isStep() && e.uses == uses || slices.ContainsFunc(e.args, func(a *Expr) bool { return JumpsBy(a, uses) })
}

// Given returns e with some of its variables replaced by their values, or nil if e is nil.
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

// Where returns e wherever a step function has a given value, and 0 elsewhere. It is nil if either is.
func (e *Expr) Where(steps *Expr, value float64) *Expr {
	if e == nil || steps == nil {
		return nil
	}
	return folded(opIf, folded(opEqual, steps, Number(value)), e, Number(0))
}

// Extreme returns the formula of the greatest (sign 1) or the least (sign −1) of some functions. It is
// nil if there are none, or if any is a Go function.
func Extreme(sign float64, funcs []boundary.Func) *Expr {
	forms, o := list.Map(funcs, Of), opMax
	if len(forms) == 0 || slices.Contains(forms, nil) {
		return nil
	}
	if sign < 0 {
		o = opMin
	}
	for _, next := range forms[1:] {
		forms[0] = folded(o, forms[0], next)
	}
	return forms[0]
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
	if form, by := Of(f), Of(factor); form != nil && by != nil {
		spot := node(opMul, Number(k), TheSpot())
		if k == 0 {
			spot = Number(0)
		}
		g = g.WithForm(folded(opMul, by, form.replacing(opSpot, spot)))
	}
	if dates, known := f.Dates(); known {
		more, _ := factor.Dates()
		g = g.WithDates(slices.Concat(dates, more)...)
	}
	narrow, brief := f.Features()
	if !inSpace {
		return g.WithFeatures(nil, brief)
	}
	if places, known := f.Breaks(); known {
		g = g.WithBreaks(list.Map(places, func(x float64) float64 { return x / k })...)
	}
	narrow = list.Map(narrow, func(n boundary.Feature) boundary.Feature { return boundary.Feature{At: n.At / k, Width: n.Width / k} })
	return g.WithFeatures(narrow, brief)
}
