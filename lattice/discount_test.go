package lattice_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/lattice"
)

// driftless is a problem in which ln x is a Brownian motion from 0.
func driftless(start *lattice.Layer, horizon, vol float64, rate boundary.Func) lattice.Problem {
	return lattice.Problem{Start: start, Horizon: horizon, Process: lattice.Process{
		X: 1, Rate: rate, Growth: boundary.Constant(vol * vol / 2), Vol: boundary.Constant(vol),
	}}
}

func one() *lattice.Layer { return &lattice.Layer{Terminal: boundary.Constant(1)} }

// hoLee is a short rate that is a Brownian motion, if ln x is.
var hoLee = boundary.OfSpace(func(x float64) float64 { return 0.04 + math.Log(x) })

func hoLeeBond(vol, t float64) float64 { return math.Exp(-0.04*t + vol*vol*t*t*t/6) }

func TestABondAndAnAnnuityUnderARandomRate(t *testing.T) {
	requireCovered(t, "bond", driftless(one(), 10, 0.01, hoLee), hoLeeBond(0.01, 10), 1e-4)
	annuity := simpson(func(t float64) float64 { return hoLeeBond(0.01, t) }, 0, 10)
	requireCovered(t, "annuity", driftless(&lattice.Layer{Source: boundary.Constant(1)}, 10, 0.01, hoLee), annuity, 1e-3)
}

// Discounting moves the paths that carry this bond's value by 3.5 deviations.
func TestTheTreeWidensForPathsThatAreDiscountedLeast(t *testing.T) {
	off := func(steps int) float64 {
		return solve(t, lattice.Tree{}, driftless(one(), 50, 0.02, hoLee), steps).Value/hoLeeBond(0.02, 50) - 1
	}
	coarse, fine := off(2000), off(8000)
	assert.InDelta(t, 0, fine, 1e-5)
	assert.InDelta(t, 2, math.Log2(coarse/fine)/2, 0.1, "the order after extrapolation, which truncation would spoil")
}

// The time that a Brownian motion spends below its start has Lévy's arcsine law.
func TestARateThatJumpsDiscountsByTheOccupationTime(t *testing.T) {
	for _, rate := range []float64{1, 25} {
		below := boundary.OfSpace(func(x float64) float64 { return rate * max(math.Copysign(1, 1-x), 0) })
		exact := simpson(func(a float64) float64 { return math.Exp(-rate * math.Sin(a) * math.Sin(a)) }, 0, math.Pi/2) / (math.Pi / 2)
		p := driftless(one(), 1, 0.3, below)
		requireCovered(t, "arcsine", p, exact, 0.02)
		assert.InDelta(t, exact, solve(t, lattice.Tree{}, p, 3200).Value, 5e-5)
	}
}

// stepBond returns a bond that is discounted only while x is below a level under 1, and its value. From the first passage on,
// the arcsine law applies.
func stepBond(rate, level float64) (lattice.Problem, float64) {
	const vol, angles = 0.2, 60
	below := boundary.OfSpace(func(x float64) float64 { return rate * max(math.Copysign(1, level-x), 0) })
	z := -math.Log(level) / vol
	passed := simpson(func(root float64) (sum float64) { // of the time that is left at the first passage
		t, top := max(1-root*root, 1e-9), min(math.Pi/2, 7/(root*math.Sqrt(rate)))
		for k := range angles {
			sum += math.Exp(-rate*math.Pow(root*math.Sin((float64(k)+0.5)*top/angles), 2)) * top / angles / (math.Pi / 2)
		}
		return sum * 2 * root * z / math.Sqrt(2*math.Pi*t*t*t) * math.Exp(-z*z/(2*t))
	}, 0, 1)
	return driftless(one(), 1, vol, below), math.Erf(z/math.Sqrt2) + passed
}

func TestAVeryHighRateIsNotTakenForABarrier(t *testing.T) {
	p, exact := stepBond(2000, 0.9)
	requireCovered(t, "step", p, exact, 0.03)
	r, err := lattice.Tree{}.Refine(t.Context(), p, 0.01)
	require.NoError(t, err)
	assert.InDelta(t, exact, r.Value, min(r.Error, 0.002))
}

func TestARateMayJumpBetweenNodes(t *testing.T) {
	for _, level := range []float64{0.95, 0.9, 0.85, 0.8} {
		p, exact := stepBond(2, level)
		r := solve(t, lattice.Tree{Walk: lattice.CRR}, p, 256)
		assert.InDelta(t, exact, r.Value, min(r.Error, 1e-4), "level %v", level)
	}
}

// The transform of the integral of a squared Brownian motion is due to Cameron and Martin. This rate is that of Cox,
// Ingersoll and Ross with no mean reversion and one degree of freedom.
func TestABondUnderASquareRootRate(t *testing.T) {
	p := driftless(one(), 5, 0.1, boundary.OfSpace(func(x float64) float64 { return math.Pow(0.2+math.Log(x), 2) }))
	gamma := 0.1 * math.Sqrt2
	exact := math.Exp(-0.04*math.Tanh(5*gamma)/gamma) / math.Sqrt(math.Cosh(5*gamma))
	requireCovered(t, "bond", p, exact, 1e-4)
}

func TestARateThatOnlySeemsToDependOnXChangesNoKnownValue(t *testing.T) {
	for name, k := range knownValues() {
		own := k.problem.Process.Rate
		k.problem.Process.Rate = boundary.OfSpace(func(float64) float64 { return own.At(0, 0) })
		for walkName, walk := range walks {
			r := solve(t, lattice.Tree{Walk: walk}, k.problem, 300)
			assert.InDelta(t, k.value, r.Value, min(r.Error, 1e-3), "%s, %s", name, walkName)
		}
	}
}

func TestARateThatIsNotANumberIsNamed(t *testing.T) {
	_, err := lattice.Tree{}.Solve(t.Context(), driftless(one(), 1, 0.3, boundary.OfSpace(func(x float64) float64 { return math.Sqrt(x - 0.7) })), 100)
	require.ErrorContains(t, err, "process: Rate is NaN")
}
