package lattice_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/lattice"
)

func solve(t *testing.T, tree lattice.Tree, p lattice.Problem, steps int) lattice.Result {
	t.Helper()
	r, err := tree.Solve(t.Context(), p, steps)
	require.NoError(t, err)
	return r
}

func TestEveryWalkFindsTheKnownValues(t *testing.T) {
	for name, k := range knownValues() {
		for walkName, walk := range walks {
			r := solve(t, lattice.Tree{Walk: walk}, k.problem, 1000)
			assert.InDelta(t, k.value, r.Value, 1e-4, "%s, %s", name, walkName)
			assert.Less(t, r.Error, 3e-3, "%s, %s", name, walkName)
		}
	}
}

func TestErrorCoversTheTruthUnderEveryOption(t *testing.T) {
	options := []lattice.Tree{{}, {NoSmoothing: true}, {NoExtrapolation: true}, {NoAdaptiveMesh: true}}
	for name, k := range knownValues() {
		for _, walk := range walks {
			for _, tree := range options {
				tree.Walk = walk
				for _, steps := range []int{1, 9, 77, 300} {
					r := solve(t, tree, k.problem, steps)
					assert.InDelta(t, k.value, r.Value, r.Error, "%s, %+v, %d steps", name, tree, steps)
				}
			}
		}
	}
}

func TestOrderOfConvergence(t *testing.T) {
	known := knownValues()
	order := func(tree lattice.Tree, name string) float64 {
		off := func(steps int) float64 {
			return math.Abs(solve(t, tree, known[name].problem, steps).Value - known[name].value)
		}
		return math.Log(off(100)/off(6400)) / math.Log(64)
	}
	for _, name := range []string{"kink", "jump", "ended by a fall", "watched on a date", "a drop"} {
		assert.InDelta(t, 1, order(lattice.Tree{Walk: lattice.Anchored, NoExtrapolation: true}, name), 0.1, name)
		assert.Greater(t, order(lattice.Tree{}, name), 1.7, name)
	}
}

func TestPlainCRRIsTheTextbookTree(t *testing.T) {
	const steps = 200
	up := math.Exp(vol / math.Sqrt(steps))
	chance := (math.Exp(growth/steps) - 1/up) / (up - 1/up)
	v := make([]float64, steps+2)
	for step := steps; step >= 0; step-- {
		for i := range step + 1 {
			held := math.Exp(-rate/steps) * (chance*v[i+1] + (1-chance)*v[i])
			v[i] = max(held, put.At(100*math.Pow(up, float64(2*i-step)), 0))
		}
	}
	plain := lattice.Tree{Walk: lattice.CRR, NoSmoothing: true, NoExtrapolation: true}
	require.InDelta(t, v[0], solve(t, plain, usual(stoppable(put)), steps).Value, 1e-9)
}

func TestFirstPassageSlopes(t *testing.T) {
	const h = 1e-3
	for _, level := range []float64{70, 91, 99.9} {
		p := usual(begunBy(boundary.DownTo(level), &lattice.Layer{Terminal: call}))
		slopes := solve(t, lattice.Tree{Walk: lattice.Anchored}, p, 1000).Slopes
		require.NotNil(t, slopes)
		below, at, above := reflected(100-h, level, growth), reflected(100, level, growth), reflected(100+h, level, growth)
		assert.InDelta(t, (above-below)/(2*h), slopes.First, 1e-5, level)
		assert.InDelta(t, (above-2*at+below)/(h*h), slopes.Second, 1e-5, level)
	}
}

func TestAdaptiveMeshResolvesALevelNearTheStart(t *testing.T) {
	p := usual(endedBy(boundary.DownTo(99.5).ObservedOn(0.002), &lattice.Layer{Terminal: call}))
	want := callAfter(0.002, 99.5, 0)
	adaptive, plain := solve(t, lattice.Tree{}, p, 400), solve(t, lattice.Tree{NoAdaptiveMesh: true}, p, 400)
	assert.InDelta(t, want, adaptive.Value, min(adaptive.Error, 3e-3))
	assert.Greater(t, math.Abs(plain.Value-want), 0.03)
	assert.InDelta(t, want, plain.Value, plain.Error)
}

func TestTermStructuresAreAChangeOfTime(t *testing.T) {
	// The clock t² runs at 2t, and reads 1 at the horizon.
	p := usual(begunBy(boundary.DownTo(91), stoppable(put)))
	want := solve(t, lattice.Tree{}, p, 4000).Value
	p.Process.Rate = boundary.OfTime(func(t float64) float64 { return 2 * t * rate })
	p.Process.Growth = boundary.OfTime(func(t float64) float64 { return 2 * t * growth })
	p.Process.Vol = boundary.OfTime(func(t float64) float64 { return math.Sqrt(2*t) * vol })
	r := solve(t, lattice.Tree{}, p, 2000)
	assert.InDelta(t, want, r.Value, min(r.Error, 2e-4))
}

func TestLocalVolatilityOfADisplacedDiffusion(t *testing.T) {
	const shift = 30
	p := usual(&lattice.Layer{Terminal: call})
	p.Process.Growth = boundary.Constant(0)
	p.Process.Vol = boundary.OfSpace(func(x float64) float64 { return 0.2 * (x + shift) / x })
	r := solve(t, lattice.Tree{}, p, 1000)
	assert.InDelta(t, math.Exp(-rate)*black(100+shift, 105+shift, 0.2), r.Value, min(r.Error, 2e-5))
}

func TestTwoObstaclesMakeAGame(t *testing.T) {
	// While the uncapped value at the knot is over the penalty, the upper obstacle is
	// met only there (Kühn and Kyprianou). From above, a long game is a first passage.
	const penalty = 2
	game := stoppable(boundary.Ramp(-1, 90))
	game.Upper = &boundary.Obstacle{Value: boundary.OfSpace(func(x float64) float64 { return max(90-x, 0) + penalty })}
	p := usual(game)
	p.Horizon, p.Process.Rate, p.Process.Growth = 30, boundary.Constant(0.3), boundary.Constant(0.3)
	r := solve(t, lattice.Tree{}, p, 8000)
	assert.InDelta(t, penalty*math.Pow(0.9, 2*0.3/(vol*vol)), r.Value, min(r.Error, 1e-4))
}

func TestAStayAsLongAsTheRestOfTheHorizon(t *testing.T) {
	// Only a path that never rises to the level stays under it long enough.
	one := boundary.Constant(1)
	want := solve(t, lattice.Tree{}, usual(endedBy(boundary.UpTo(120), &lattice.Layer{Terminal: one})), 2000).Value
	r := solve(t, lattice.Tree{}, usual(begunBy(boundary.DownTo(120).Lasting(1-1e-6), &lattice.Layer{Terminal: one})), 2000)
	assert.InDelta(t, want, r.Value, 1e-4)
}

func TestAJumpBesideACornerKeepsTheOrder(t *testing.T) {
	// The layer entered is worth x wherever it can be entered, but has a corner just below.
	x := boundary.Ramp(1, 0)
	capped := stoppable(x)
	capped.Upper = &boundary.Obstacle{Value: boundary.Constant(122)}
	deviation := vol * math.Sqrt(0.6)
	want := 100 * math.Exp(0.6*(growth-rate)) * normal((math.Log(100/123.0)+0.6*growth)/deviation+deviation/2)
	assert.InDelta(t, want, solve(t, lattice.Tree{}, usual(begunBy(boundary.UpTo(123).ObservedOn(0.6), capped)), 400).Value, 2e-3)
}

func TestErrorCoversWhatNoSmallTreeSees(t *testing.T) {
	hasty := usual(stoppable(call))
	hasty.Horizon, hasty.Process.Growth = 30, boundary.Constant(-1.95)
	power := (1.995 + math.Sqrt(1.995*1.995+2*rate*vol*vol)) / (vol * vol)
	threshold := 105 * power / (power - 1)

	lateContact := usual(begunBy(boundary.UpTo(109.64), endedBy(boundary.UpTo(123.856), stoppable(boundary.Ramp(1, 116.916)))))
	lateContact.Horizon = 3.073
	lateContact.Process = lattice.Process{
		X: 100, Rate: boundary.Constant(0.0414), Growth: boundary.Constant(-0.0182), Vol: boundary.Constant(0.0975),
	}

	// The level cannot be reached by the date, so the right of that date is worthless.
	x := boundary.Ramp(1, 0)
	instant := usual(begunBy(boundary.UpTo(100.01), &lattice.Layer{Terminal: x, Lower: &boundary.Obstacle{Value: x, Dates: []float64{1e-12}}}))

	for name, k := range map[string]known{
		"drift outruns the first step": {hasty, (threshold - 105) * math.Pow(100/threshold, power)},
		"contact ends beside a level":  {lateContact, solve(t, lattice.Tree{}, lateContact, 20000).Value},
		"a date an instant away":       {instant, solve(t, lattice.Tree{}, usual(begunBy(boundary.UpTo(100.01), &lattice.Layer{Terminal: x})), 2000).Value},
	} {
		for walkName, walk := range walks {
			r := solve(t, lattice.Tree{Walk: walk}, k.problem, 400)
			assert.InDelta(t, k.value, r.Value, r.Error, "%s, %s", name, walkName)
		}
	}
}

func TestRefineMeetsItsTolerance(t *testing.T) {
	for name, k := range knownValues() {
		for _, tolerance := range []float64{1e-2, 1e-4} {
			r, err := lattice.Tree{}.Refine(t.Context(), k.problem, tolerance)
			require.NoError(t, err, name)
			assert.LessOrEqual(t, r.Error, tolerance, name)
			assert.InDelta(t, k.value, r.Value, r.Error, name)
		}
	}
}

func TestTheGoKernelGivesTheSameBits(t *testing.T) {
	local := usual(stoppable(put))
	local.Process.Vol = boundary.OfSpace(func(x float64) float64 { return 3 / math.Sqrt(x) })
	for _, p := range []lattice.Problem{local, usual(begunBy(boundary.UpTo(110), stoppable(put)))} {
		assert.Equal(t, solve(t, lattice.Tree{}, p, 500), solve(t, lattice.Tree{Portable: true}, p, 500))
	}
}

func TestStepsAllocateNothingAndRowsStayNarrow(t *testing.T) {
	p := usual(begunBy(boundary.DownTo(80), stoppable(put)))
	allocations := func(steps int) float64 { return testing.AllocsPerRun(1, func() { solve(t, lattice.Tree{}, p, steps) }) }
	assert.InDelta(t, allocations(400), allocations(4000), 20)
	assert.Less(t, solve(t, lattice.Tree{}, p, 4000).Nodes, 600)
}
