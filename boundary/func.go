package boundary

import "math"

// Func is a function of space and time that tells a solver what it depends on
// and where it is not smooth, so that the solver evaluates it no more often
// than it must and puts its kinks and jumps on the mesh.
//
// The zero Func is the constant 0. A Go function wrapped in a Func must be pure
// and safe to call concurrently.
type Func struct {
	shape  shape
	a, b   float64
	custom *custom
}

type shape uint8

const (
	constant    shape = iota // a
	ramp                     // max(a·(x − b), 0)
	exponential              // a·exp(b·t)
	ofSpace
	ofTime
	ofBoth
	ofVariables // and of neither x nor t
)

// custom is a wrapped Go function, with all that it declares.
type custom struct {
	f                       func(x, t float64) float64
	breaks, dates           []float64
	breaksKnown, datesKnown bool
	inSpace, inTime         []Feature
	row                     func(t float64, x, values []float64)
	form                    Form

	// Only a function of variables has the rest.
	names   []string
	atGiven func(x, t float64, v []float64) float64
	given   func(v []float64) Func
	section func(x, t float64, v, direction []float64) Func
}

// Constant returns the function that is c everywhere.
func Constant(c float64) Func { return Func{a: c} }

// Ramp returns max(slope·(x − knot), 0).
func Ramp(slope, knot float64) Func { return Func{shape: ramp, a: slope, b: knot} }

// Exponential returns value·exp(growth·t).
func Exponential(value, growth float64) Func {
	if growth == 0 {
		return Constant(value)
	}
	return Func{shape: exponential, a: value, b: growth}
}

// OfSpace wraps a function of x alone. A solver searches it for kinks and
// jumps unless [Func.WithBreaks] lists them.
func OfSpace(f func(x float64) float64) Func {
	return Func{shape: ofSpace, custom: &custom{f: func(x, _ float64) float64 { return f(x) }, datesKnown: true}}
}

// OfTime wraps a function of t alone. A solver searches it for kinks and jumps
// unless [Func.WithDates] lists them.
func OfTime(f func(t float64) float64) Func {
	return Func{shape: ofTime, custom: &custom{f: func(_, t float64) float64 { return f(t) }, breaksKnown: true}}
}

// OfSpaceTime wraps a function of both x and t, which a solver must evaluate at
// every node of every step.
func OfSpaceTime(f func(x, t float64) float64) Func {
	return Func{shape: ofBoth, custom: &custom{f: f}}
}

// At returns f(x, t).
func (f Func) At(x, t float64) float64 {
	switch f.shape {
	case constant:
		return f.a
	case ramp:
		if v := f.a * (x - f.b); v > 0 {
			return v
		}
		return 0
	case exponential:
		return f.a * math.Exp(f.b*t)
	default:
		return f.custom.f(x, t)
	}
}

// VariesInSpace reports whether f may depend on x.
func (f Func) VariesInSpace() bool { return f.shape == ramp || f.shape == ofSpace || f.shape == ofBoth }

// VariesInTime reports whether f may depend on t.
func (f Func) VariesInTime() bool {
	return f.shape == exponential || f.shape == ofTime || f.shape == ofBoth
}

// AsConstant returns the value of a function made by [Constant].
func (f Func) AsConstant() (c float64, ok bool) { return f.a, f.shape == constant }

// AsRamp returns the terms of a function made by [Ramp].
func (f Func) AsRamp() (slope, knot float64, ok bool) { return f.a, f.b, f.shape == ramp }

// AsExponential returns the terms of a function made by [Exponential] or
// [Constant].
func (f Func) AsExponential() (value, growth float64, ok bool) {
	return f.a, f.b, f.shape == exponential || f.shape == constant
}
