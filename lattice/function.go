package lattice

import (
	"cmp"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// fault keeps the first error of a solve, so that inner loops need return none.
type fault struct{ err error }

func (f *fault) fail(err error) { f.err = cmp.Or(f.err, err) }

// function is one function of a problem, whose values are checked as they are read.
type function struct {
	boundary.Func
	breaks      []float64 // the values of x at which it has a kink or a jump
	least, most float64   // the usable values
	name        ValueError
	fault       *fault
}

// checked returns a function that must be finite.
func (f *fault) checked(of boundary.Func, name ValueError) function {
	return function{Func: of, least: -math.MaxFloat64, most: math.MaxFloat64, name: name, fault: f}
}

func (f *function) at(x, t float64) float64 { return f.check(f.At(x, t), x, t) }

// on returns f on a date, where it may have a special value. If f declares a date within rounding of t, it is
// read at exactly that date.
func (f *function) on(x, t float64, line timeline.Line) float64 {
	if f.VariesInTime() {
		dates, _ := f.Dates()
		t, _ = line.Find(dates, t)
	}
	return f.at(x, t)
}

// row sets each of the values to f at the matching x.
func (f *function) row(t float64, x, values []float64) {
	f.Row(t, x, values)
	for i, v := range values {
		values[i] = f.check(v, x[i], t)
	}
}

// gauss is the three-point Gauss rule for a mean over the range from 0 to 1.
var gauss = [...]struct{ at, weight float64 }{
	{0.5 - math.Sqrt(0.15), 5.0 / 18}, {0.5, 8.0 / 18}, {0.5 + math.Sqrt(0.15), 5.0 / 18},
}

// mean returns the mean of f at x over the step of length dt from t, or its root mean square. It is exact if
// f is constant in the step.
func (f *function) mean(x, t, dt float64, square bool) float64 {
	middle := f.at(x, t+dt/2)
	if !f.VariesInTime() {
		return middle
	}
	early, late := f.at(x, t+gauss[0].at*dt), f.at(x, t+gauss[2].at*dt)
	switch {
	case early == middle && late == middle:
		return middle
	case square:
		return math.Sqrt(gauss[0].weight*(early*early+late*late) + gauss[1].weight*middle*middle)
	}
	return gauss[0].weight*(early+late) + gauss[1].weight*middle
}

func (f *function) check(v, x, t float64) float64 {
	if !(v >= f.least && v <= f.most) {
		bad := f.name
		bad.X, bad.T, bad.Value = x, t, v
		f.fault.fail(&bad)
		return 0
	}
	return v
}
