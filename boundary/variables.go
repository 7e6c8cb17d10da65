package boundary

import (
	"math"
	"slices"
)

// OfVariables wraps a function of x, t and the named variables of a contract, whose
// values it gets in that order and must not keep. It has a value only once they are
// given: [Func.At] returns NaN. In a market of several assets, a name may also be that of an asset, for its spot.
func OfVariables(f func(x, t float64, v []float64) float64, names ...string) Func {
	if len(names) == 0 {
		return OfSpaceTime(func(x, t float64) float64 { return f(x, t, nil) })
	}
	return Func{shape: ofBoth, custom: &custom{
		f: func(_, _ float64) float64 { return math.NaN() }, names: slices.Clone(names), atGiven: f,
	}}
}

// DependingOn returns a function of variables with the statement of whether it also
// depends on x and on t, which spares a solver work. It changes no other Func.
func (f Func) DependingOn(x, t bool) Func {
	if f.Variables() == nil {
		return f
	}
	switch {
	case x && t:
		f.shape = ofBoth
	case x:
		f.shape = ofSpace
	case t:
		f.shape = ofTime
	default:
		f.shape = ofVariables
	}
	return f
}

// WithGiven returns a function of variables with its own [Func.Given], which can state
// the kinks and jumps that a solver must otherwise search for. It changes no other Func.
func (f Func) WithGiven(given func(v []float64) Func) Func {
	if f.Variables() != nil {
		f = f.declaring(func(c *custom) { c.given = given })
	}
	return f
}

// Variables returns the names of the variables that f reads, or nil if there are none.
// The caller must not change the slice.
func (f Func) Variables() []string {
	if f.custom == nil {
		return nil
	}
	return f.custom.names
}

// AtGiven returns f(x, t) for the values v of its [Func.Variables].
func (f Func) AtGiven(x, t float64, v []float64) float64 {
	if f.custom == nil || f.custom.atGiven == nil {
		return f.At(x, t)
	}
	return f.custom.atGiven(x, t, v)
}

// Given returns the function of x and t that f is for the values v of its
// [Func.Variables].
func (f Func) Given(v []float64) Func {
	if f.Variables() == nil {
		return f
	}
	m, v := f.custom, slices.Clone(v)
	var g Func
	switch {
	case m.given != nil:
		return m.given(v)
	case f.shape == ofVariables:
		return Constant(m.atGiven(0, 0, v))
	case f.shape == ofSpace:
		return OfSpace(func(x float64) float64 { return m.atGiven(x, 0, v) })
	case f.shape == ofTime:
		g = OfTime(func(t float64) float64 { return m.atGiven(0, t, v) })
	default:
		g = OfSpaceTime(func(x, t float64) float64 { return m.atGiven(x, t, v) })
	}
	if dates, known := f.Dates(); known {
		g = g.WithDates(dates...)
	}
	return g
}

// Section returns the function of u > 0 that f is at x and t, when its [Func.Variables] are v + u·direction.
func (f Func) Section(x, t float64, v, direction []float64) Func {
	if f.Variables() == nil {
		return Constant(f.At(x, t))
	}
	m, v, direction := f.custom, slices.Clone(v), slices.Clone(direction)
	g := OfSpace(func(u float64) float64 {
		values := make([]float64, len(v))
		for i := range v {
			values[i] = v[i] + u*direction[i]
		}
		return m.atGiven(x, t, values)
	})
	if m.section == nil {
		return g
	}
	shape := m.section(x, t, v, direction)
	if breaks, known := shape.Breaks(); known {
		g = g.WithBreaks(breaks...)
	}
	return g.WithFeatures(shape.Features())
}

// WithSection returns a function of variables whose [Func.Section] has the breaks and features of what
// section returns, which a solver must otherwise search for. It changes no other Func.
func (f Func) WithSection(section func(x, t float64, v, direction []float64) Func) Func {
	if f.Variables() != nil {
		f = f.declaring(func(c *custom) { c.section = section })
	}
	return f
}
