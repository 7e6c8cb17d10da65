package boundary_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
)

func product(x, t float64) float64 { return x * t }

func TestFuncsKnowTheirValueAndDependence(t *testing.T) {
	const x, time = 9, 4
	for name, c := range map[string]struct {
		f               boundary.Func
		want            float64
		inSpace, inTime bool
	}{
		"zero":              {boundary.Func{}, 0, false, false},
		"constant":          {boundary.Constant(-3), -3, false, false},
		"rising ramp":       {boundary.Ramp(2, 5), 8, true, false},
		"falling ramp":      {boundary.Ramp(-2, 12), 6, true, false},
		"ramp's flat side":  {boundary.Ramp(-2, 5), 0, true, false},
		"exponential":       {boundary.Exponential(3, math.Ln2), 48, false, true},
		"without growth":    {boundary.Exponential(3, 0), 3, false, false},
		"of space":          {boundary.OfSpace(math.Sqrt), 3, true, false},
		"of time":           {boundary.OfTime(math.Sqrt), 2, false, true},
		"of space and time": {boundary.OfSpaceTime(product), 36, true, true},
	} {
		assert.InDelta(t, c.want, c.f.At(x, time), 1e-13, name)
		assert.Equal(t, c.inSpace, c.f.VariesInSpace(), name)
		assert.Equal(t, c.inTime, c.f.VariesInTime(), name)
	}
}

func TestRampIsNeverNegativeZero(t *testing.T) {
	assert.False(t, math.Signbit(boundary.Ramp(-1, 100).At(100, 0)))
}

func TestFuncsReportKinksOnlyWhenKnown(t *testing.T) {
	type points struct {
		at    []float64
		known bool
	}
	unknown, none := points{}, points{known: true}
	free := boundary.OfSpaceTime(product)
	for name, c := range map[string]struct {
		f             boundary.Func
		breaks, dates points
	}{
		"constant":          {boundary.Constant(1), none, none},
		"exponential":       {boundary.Exponential(1, 1), none, none},
		"ramp":              {boundary.Ramp(1, 5), points{[]float64{5}, true}, none},
		"ramp told of more": {boundary.Ramp(1, 5).WithBreaks(7).WithDates(1), points{[]float64{5}, true}, none},
		"of space":          {boundary.OfSpace(math.Abs), unknown, none},
		"of time":           {boundary.OfTime(math.Abs), none, unknown},
		"of both":           {free, unknown, unknown},
		"stated smooth":     {free.WithBreaks().WithDates(), none, none},
		"stated breaks":     {free.WithBreaks(3, 1), points{[]float64{1, 3}, true}, unknown},
		"stated dates":      {free.WithDates(0.5, 0.2), unknown, points{[]float64{0.2, 0.5}, true}},
	} {
		var breaks, dates points
		breaks.at, breaks.known = c.f.Breaks()
		dates.at, dates.known = c.f.Dates()
		assert.Equal(t, c.breaks, breaks, name)
		assert.Equal(t, c.dates, dates, name)
	}
}

func TestStatedKinksAreCopied(t *testing.T) {
	given := []float64{3, 1}
	f := boundary.OfSpaceTime(product).WithBreaks(given...).WithDates(given...)
	assert.Equal(t, []float64{3, 1}, given, "the caller's slice was sorted")
	clear(given)
	breaks, _ := f.Breaks()
	dates, _ := f.Dates()
	assert.Equal(t, []float64{1, 3}, breaks)
	assert.Equal(t, []float64{1, 3}, dates)
}

func TestFuncsGiveBackTheirTerms(t *testing.T) {
	c, _ := boundary.Constant(2).AsConstant()
	slope, knot, _ := boundary.Ramp(-1, 5).AsRamp()
	value, growth, _ := boundary.Exponential(3, 0.1).AsExponential()
	flat, noGrowth, _ := boundary.Constant(2).AsExponential()
	assert.Equal(t, []float64{2, -1, 5, 3, 0.1, 2, 0}, []float64{c, slope, knot, value, growth, flat, noGrowth})

	type forms struct{ constant, ramp, exponential bool }
	for f, want := range map[boundary.Func]forms{
		boundary.Constant(2):         {constant: true, exponential: true},
		boundary.Ramp(-1, 5):         {ramp: true},
		boundary.Exponential(3, 0.1): {exponential: true},
		boundary.OfTime(math.Exp):    {},
	} {
		var got forms
		_, got.constant = f.AsConstant()
		_, _, got.ramp = f.AsRamp()
		_, _, got.exponential = f.AsExponential()
		assert.Equal(t, want, got, "%+v", f)
	}
}
