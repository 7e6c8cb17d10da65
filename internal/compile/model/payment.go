package model

import (
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/market"
)

// Discounted returns what a trigger's payment is worth as it fires, under a curve of rates.
func (t *Trigger) Discounted(rate market.Curve) boundary.Func {
	if t.Lag == 0 {
		return t.Pay
	}
	if r, flat := rate.AsFlat(); flat {
		return rescaled(t.Pay, 1, boundary.Constant(math.Exp(-r*t.Lag)))
	}
	lag, kinks := t.Lag, slices.Clone(rate.Dates())
	for _, date := range rate.Dates() {
		kinks = append(kinks, date-lag)
	}
	return rescaled(t.Pay, 1, boundary.OfTime(func(t float64) float64 { return math.Exp(-integral(rate, t, t+lag)) }).WithDates(kinks...))
}

// integral integrates a curve, by two-point Gauss on short spans between its dates.
func integral(c market.Curve, from, to float64) (sum float64) {
	const longest = 1.0 / 128 // years
	dates := c.Dates()
	for from < to {
		end := to
		if i := sort.Search(len(dates), func(i int) bool { return dates[i] > from }); i < len(dates) {
			end = min(end, dates[i])
		}
		if !c.PiecewiseConstant() {
			end = min(end, from+longest)
		}
		middle, half := (from+end)/2, (end-from)/2
		sum, from = sum+half*(c.At(middle-half/math.Sqrt(3))+c.At(middle+half/math.Sqrt(3))), end
	}
	return sum
}

// onDefault returns the trigger by which default ends a state that recovers an amount.
func onDefault(d market.Default, recovery boundary.Func, origin int) Trigger {
	return Trigger{
		Barrier: boundary.AtRandom(d.Hazard), Pay: rescaled(recovery, d.Retained, boundary.Constant(1)),
		To: End, Origin: origin, Role: OnDefault,
	}
}

// rescaled returns factor(t)·f(k·x, t), with all that is known of its shape.
func rescaled(f boundary.Func, k float64, factor boundary.Func) boundary.Func {
	c, steady := factor.AsConstant()
	inSpace, inTime := f.VariesInSpace() && k != 0, f.VariesInTime() || !steady
	at := func(x, t float64) float64 { return factor.At(0, t) * f.At(k*x, t) }
	var g boundary.Func
	switch slope, knot, ramp := f.AsRamp(); {
	case f.Variables() != nil:
		g = boundary.OfVariables(func(x, t float64, v []float64) float64 { return factor.At(0, t) * f.AtGiven(k*x, t, v) }, f.Variables()...).
			DependingOn(inSpace, inTime).WithGiven(func(v []float64) boundary.Func { return rescaled(f.Given(v), k, factor) }).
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
	g = g.WithForm(expression.Of(f).Rescaled(k, expression.Of(factor)))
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
