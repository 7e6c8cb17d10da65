package lattice_test

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/lattice"
)

// The usual process of these tests, which last a year.
const (
	rate   = 0.05
	growth = 0.03
	vol    = 0.3
)

var (
	call = boundary.Ramp(1, 105)
	put  = boundary.Ramp(-1, 105)

	walks = map[string]lattice.Walk{"trinomial": lattice.Trinomial, "anchored": lattice.Anchored, "crr": lattice.CRR}
)

func usual(start *lattice.Layer) lattice.Problem {
	return lattice.Problem{Start: start, Horizon: 1, Process: lattice.Process{
		X: 100, Rate: boundary.Constant(rate), Growth: boundary.Constant(growth), Vol: boundary.Constant(vol),
	}}
}

func stoppable(f boundary.Func) *lattice.Layer {
	return &lattice.Layer{Terminal: f, Lower: &boundary.Obstacle{Value: f}}
}

func endedBy(b boundary.Barrier, l *lattice.Layer) *lattice.Layer {
	l.Links = append(l.Links, lattice.Link{Barrier: b})
	return l
}

func begunBy(b boundary.Barrier, l *lattice.Layer) *lattice.Layer {
	return &lattice.Layer{Links: []lattice.Link{{Barrier: b, To: l}}}
}

func normal(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// black returns the mean of max(x − strike, 0) for a lognormal x.
func black(mean, strike, deviation float64) float64 {
	d := math.Log(mean/strike)/deviation + deviation/2
	return mean*normal(d) - strike*normal(d-deviation)
}

// callValue is the value of call from x, if x grows as given.
func callValue(x, growth float64) float64 {
	return math.Exp(-rate) * black(x*math.Exp(growth), 105, vol)
}

// reflected is the value of a call begun by a fall to a level under its strike.
func reflected(x, level, growth float64) float64 {
	return math.Pow(level/x, 2*growth/(vol*vol)-1) * callValue(level*level/x, growth)
}

// corridor is the value of 1 at the horizon if x stays between two levels, as a
// sine series.
func corridor(lo, hi float64) (sum float64) {
	width, y, tilt := math.Log(hi/lo), math.Log(100/lo), growth/(vol*vol)-0.5
	for n := 1.0; n < 50; n++ {
		k := n * math.Pi / width
		weight := 2 / width * k * (1 - math.Cos(n*math.Pi)*math.Exp(tilt*width)) / (tilt*tilt + k*k)
		sum += weight * math.Sin(k*y) * math.Exp(-tilt*y-rate-vol*vol*(tilt*tilt+k*k)/2)
	}
	return sum
}

// simpson integrates a smooth function.
func simpson(f func(float64) float64, lo, hi float64) (sum float64) {
	const n = 2000
	h := (hi - lo) / n
	for i := range n {
		x := lo + float64(i)*h
		sum += h / 6 * (f(x) + 4*f(x+h/2) + f(x+h))
	}
	return sum
}

// callAfter is the value of call if at time t it is ended under a level, and x
// otherwise drops by less than that level.
func callAfter(t, level, drop float64) float64 {
	centre, deviation := 100*math.Exp((growth-vol*vol/2)*t), vol*math.Sqrt(t)
	return math.Exp(-rate) * simpson(func(z float64) float64 {
		x := centre*math.Exp(deviation*z) - drop
		return math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) * black(x*math.Exp(growth*(1-t)), 105, vol*math.Sqrt(1-t))
	}, max(-9, math.Log(level/centre)/deviation), 9)
}

type known struct {
	problem lattice.Problem
	value   float64
}

// knownValues are problems of constant volatility that have a formula.
func knownValues() map[string]known {
	above := func(x float64) float64 { return min(1, math.Floor(x/105)) }
	chanceAbove := func(t float64) float64 {
		return normal((math.Log(100/105.0) + (growth-vol*vol/2)*t) / (vol * math.Sqrt(t)))
	}
	held := func() *lattice.Layer { return &lattice.Layer{Terminal: call} }
	dropping, wiped, rising := usual(held()), usual(&lattice.Layer{Terminal: put}), usual(stoppable(call))
	dropping.Process.Drops = []lattice.Drop{{Time: 0.37, Amount: 4}}
	wiped.Process.Drops = []lattice.Drop{{Time: 0.37, Amount: 1e4}}
	rising.Process.Growth = boundary.Constant(rate)
	one := &lattice.Layer{Terminal: boundary.Constant(1)}
	return map[string]known{
		"kink":              {usual(held()), callValue(100, growth)},
		"jump":              {usual(&lattice.Layer{Terminal: boundary.OfSpace(above)}), math.Exp(-rate) * chanceAbove(1)},
		"never stopped":     {rising, callValue(100, rate)},
		"begun by a fall":   {usual(begunBy(boundary.DownTo(91), held())), reflected(100, 91, growth)},
		"begun by a touch":  {usual(begunBy(boundary.Touching(91), held())), reflected(100, 91, growth)},
		"ended by a fall":   {usual(endedBy(boundary.DownTo(91), held())), callValue(100, growth) - reflected(100, 91, growth)},
		"beside the level":  {usual(endedBy(boundary.DownTo(99.99), held())), callValue(100, growth) - reflected(100, 99.99, growth)},
		"two levels":        {usual(endedBy(boundary.UpTo(140), endedBy(boundary.DownTo(75), one))), corridor(75, 140)},
		"watched on a date": {usual(endedBy(boundary.DownTo(97).ObservedOn(0.43), held())), callAfter(0.43, 97, 0)},
		"a drop":            {dropping, callAfter(0.37, 4.001, 4)},
		"a drop to zero":    {wiped, 105 * math.Exp(-rate)},
		// Seen from the level, x starts higher and grows more slowly.
		"moving level": {usual(begunBy(boundary.DownTo(85).Growing(0.1), held())), reflected(100*math.Exp(0.1), 85*math.Exp(0.1), growth-0.1)},
		"source": {
			usual(&lattice.Layer{Source: boundary.OfSpace(above)}),
			simpson(func(t float64) float64 { return math.Exp(-rate*t) * chanceAbove(t) }, 0, 1),
		},
		"amount on a date": {
			usual(&lattice.Layer{Links: []lattice.Link{{Barrier: boundary.On(0.3), Add: boundary.Constant(7), To: held()}}}),
			7*math.Exp(-0.3*rate) + callValue(100, growth),
		},
	}
}
