package lattice

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// fault keeps the first error of a solve, so that inner loops need return none.
type fault struct{ err error }

func (f *fault) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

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

func (f *function) at(x, t float64) float64 {
	v := f.At(x, t)
	if !(v >= f.least && v <= f.most) {
		bad := f.name
		bad.X, bad.T, bad.Value = x, t, v
		f.fault.fail(&bad)
		return 0
	}
	return v
}
