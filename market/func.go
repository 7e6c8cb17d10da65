package market

import "github.com/tripline-quant/tripline/boundary"

// CurveOf returns the curve f, which must not depend on the spot. Unlike
// [Varying], it keeps the kinks and jumps that f declares.
func CurveOf(f boundary.Func) Curve {
	if value, ok := f.AsConstant(); ok {
		return Flat(value)
	}
	dates, _ := f.Dates()
	return Curve{term: &term{f: func(t float64) float64 { return f.At(0, t) }, stated: &f, dates: dates}}
}

// VolOf returns the volatility f. Unlike [LocalVol], it keeps the kinks and jumps
// that f declares.
func VolOf(f boundary.Func) Volatility {
	if !f.VariesInSpace() {
		return TermVol(CurveOf(f))
	}
	dates, _ := f.Dates()
	return Volatility{local: &local{f: f.At, stated: &f, steady: !f.VariesInTime(), dates: dates}}
}

// Func returns c as a function of time, with its known kinks and jumps declared.
func (c Curve) Func() boundary.Func {
	switch {
	case c.term == nil:
		return boundary.Constant(c.level)
	case c.term.stated != nil:
		return shifted(*c.term.stated, c.level)
	case len(c.term.dates) == 0:
		return boundary.OfTime(c.At)
	}
	return boundary.OfTime(c.At).WithDates(c.term.dates...)
}

// Func returns v as a function of spot and time, with its known kinks and jumps declared.
func (v Volatility) Func() boundary.Func {
	_, leveraged := v.LeverageTarget()
	switch {
	case v.Stochastic() && v.local == nil && !leveraged: // an expected variance is monotone and smooth
		return v.term.Func().WithDates()
	case v.local == nil:
		return v.term.Func()
	case v.local.stated != nil:
		return shifted(*v.local.stated, v.term.level)
	case v.local.steady && len(v.local.dates) == 0:
		return boundary.OfSpace(func(spot float64) float64 { return v.At(spot, 0) })
	case len(v.local.dates) == 0:
		return boundary.OfSpaceTime(v.At)
	}
	return boundary.OfSpaceTime(v.At).WithDates(v.local.dates...)
}

// shifted returns f + by, which has the kinks and features of f.
func shifted(f boundary.Func, by float64) boundary.Func {
	var g boundary.Func
	switch {
	case by == 0:
		return f
	case !f.VariesInSpace():
		g = boundary.OfTime(func(t float64) float64 { return f.At(0, t) + by })
	case !f.VariesInTime():
		g = boundary.OfSpace(func(x float64) float64 { return f.At(x, 0) + by })
	default:
		g = boundary.OfSpaceTime(func(x, t float64) float64 { return f.At(x, t) + by })
	}
	if breaks, known := f.Breaks(); known {
		g = g.WithBreaks(breaks...)
	}
	if dates, known := f.Dates(); known {
		g = g.WithDates(dates...)
	}
	return g.WithFeatures(f.Features()).WithRow(func(t float64, x, values []float64) {
		f.Row(t, x, values)
		for j := range values {
			values[j] += by
		}
	})
}
