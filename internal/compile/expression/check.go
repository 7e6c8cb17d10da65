package expression

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Range is what the values of an expression must be. The zero Range asks for
// finite numbers at all times.
type Range struct {
	least  float64
	called string // how a message describes it; empty if there is no least value
	window []float64
	dates  []float64
}

// NotNegative returns the range of a volatility.
func NotNegative() Range { return Range{called: "zero or more"} }

// Positive returns the range of a barrier's level.
func Positive() Range { return Range{least: math.SmallestNonzeroFloat64, called: "positive"} }

// During returns r applied only from start to end.
func (r Range) During(start, end float64) Range {
	r.window = []float64{start, end}
	return r
}

// On returns r applied only on these dates, or at all times if there are none.
func (r Range) On(dates []float64) Range {
	r.dates = dates
	return r
}

// plausible is the factor by which the spot may be expected to rise or fall.
const plausible = 20

// check evaluates e on and between its switches and on a coarse grid, and
// describes the first value out of range.
func (c *Compiler) check(e *Expr, want Range, breaks, dates []float64) error {
	spots, times := []float64{c.spot}, []float64{0}
	if e.uses&Spot != 0 {
		spots = probes(breaks, c.spot/plausible, c.spot*plausible, func(u float64) float64 {
			return c.spot * math.Pow(plausible, 2*u-1)
		})
	}
	if e.uses&Time != 0 && len(want.dates) > 0 {
		times = want.dates
	} else if e.uses&Time != 0 {
		start, end := 0.0, c.times.end
		if want.window != nil {
			start, end = want.window[0], want.window[1]
		}
		times = probes(dates, start, end, func(u float64) float64 { return min(end, start+u*(end-start)) })
	}
	if !c.Budget.Spend(len(spots) * len(times) * e.size) {
		return ErrBudget
	}
	for _, t := range times {
		for _, s := range spots {
			switch v := e.At(s, t); {
			case math.IsNaN(v) || math.IsInf(v, 0):
				return fmt.Errorf("gives %v%s", v, describePoint(e, s, t))
			case want.called != "" && v < want.least:
				return fmt.Errorf("must be %s, but gives %.6g%s", want.called, v, describePoint(e, s, t))
			}
		}
	}
	return nil
}

// checkInstants refuses a period that is shorter than the width of a date, since t > a and t < b would
// then never hold. A period written with abs is allowed, because it does hold on that date.
func (c *Compiler) checkInstants(e *Expr, dates []float64) error {
	for i := 1; i < len(dates); i++ {
		if dates[i] <= c.line.After(dates[i-1]) && !e.has(opAbs) {
			return fmt.Errorf("the times %v and %v are too close to tell apart: write an instant as t == %.6g", dates[i-1], dates[i], dates[i])
		}
	}
	return nil
}

// probes returns a grid, middle first, then the switches from lo to hi and a
// point between each two.
func probes(switches []float64, lo, hi float64, grid func(u float64) float64) []float64 {
	const half = 8
	points := []float64{grid(0.5)}
	for i := 1.0; i <= half; i++ {
		points = append(points, grid(0.5-i/(2*half)), grid(0.5+i/(2*half)))
	}
	last := lo
	for _, x := range slices.DeleteFunc(slices.Clone(switches), func(x float64) bool { return x < lo || x > hi }) {
		points, last = append(points, inside(last, x), x), x
	}
	return points
}

func describePoint(e *Expr, spot, t float64) string {
	var parts []string
	if e.uses&Spot != 0 {
		parts = append(parts, fmt.Sprintf("S = %.6g", spot))
	}
	if e.uses&Time != 0 {
		parts = append(parts, fmt.Sprintf("t = %.6g", t))
	}
	if parts == nil {
		return ""
	}
	return " at " + strings.Join(parts, ", ")
}
