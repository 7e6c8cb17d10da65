package lcp_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/lcp"
)

// shape ranks contact sets by what it takes to find them.
type shape int

const (
	atOneEnd shape = iota
	oneRun
	anywhere
)

// hardestShape returns the hardest shape that a solver promises to handle.
func hardestShape(solver lcp.Solver) shape {
	switch solver.(type) {
	case lcp.BrennanSchwartz:
		return atOneEnd
	case lcp.DoubleSweep:
		return oneRun
	}
	return anywhere
}

func eachSolver(t *testing.T, test func(t *testing.T, solver lcp.Solver)) {
	t.Helper()
	for _, solver := range lcp.Solvers() {
		t.Run(solver.Name(), func(t *testing.T) { test(t, solver) })
	}
}

// requireSolution checks x row by row against the truth, the bounds and the report.
func requireSolution(t *testing.T, p *lcp.Problem, x, want []float64, report lcp.Report, tolerance float64) {
	t.Helper()
	for i, v := range x {
		if !(math.Abs(v-want[i]) <= tolerance*(1+math.Abs(want[i]))) {
			require.Failf(t, "wrong solution", "x[%d] = %v, want %v", i, v, want[i])
		}
		if p.Lower != nil && v < p.Lower[i] || p.Upper != nil && v > p.Upper[i] {
			require.Failf(t, "out of bounds", "x[%d] = %v", i, v)
		}
	}
	residual, err := lcp.Residual(x, p)
	require.NoError(t, err)
	require.InDelta(t, residual, report.Residual, 0)
	require.LessOrEqual(t, residual, 1e-11*(1+floats.Norm(x, math.Inf(1))))
	require.Positive(t, report.Iterations)
}

func TestSolversHaveTheirNames(t *testing.T) {
	names := make([]string, 0, len(lcp.Solvers()))
	for _, solver := range lcp.Solvers() {
		names = append(names, solver.Name())
	}
	assert.Equal(t, []string{"auto", "psor", "brennan-schwartz", "double-sweep", "policy", "penalty"}, names)
}

func TestSolversMatchEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var problems []*lcp.Problem
	var truths [][]float64
	for range 600 {
		n := 1 + rng.IntN(6)
		banded, full := randomProblem(randomTridiagonal(n, rng), rng), randomProblem(randomMMatrix(n, rng), rng)
		truth := enumerate(banded)
		problems = append(problems, banded, withMatrix(banded, untidyCSR(banded.A, rng)), withMatrix(full, untidyCSR(full.A, rng)))
		truths = append(truths, truth, truth, enumerate(full))
	}
	eachSolver(t, func(t *testing.T, solver lcp.Solver) {
		var w lcp.Workspace
		solved := 0
		for k, p := range problems {
			x := sample(len(p.B), func(float64) float64 { return rng.NormFloat64() })
			report, err := solver.Solve(x, p, &w)
			if hardestShape(solver) < anywhere && errors.Is(err, lcp.ErrAssumption) {
				continue
			}
			require.NoError(t, err, "problem %d", k)
			requireSolution(t, p, x, truths[k], report, 1e-10)
			solved++
		}
		assert.Greater(t, solved, 400)
	})
}

func between(from, to float64, side int) func(float64) int {
	return func(s float64) int {
		if from <= s && s <= to {
			return side
		}
		return 0
	}
}

func both(f, g func(float64) int) func(float64) int {
	return func(s float64) int { return f(s) + g(s) }
}

type contactSet struct {
	name  string
	shape shape
	side  func(float64) int
}

func contactSets() []contactSet {
	return []contactSet{
		{"empty", atOneEnd, between(0, 1, 0)},
		{"everywhere", atOneEnd, between(0, 1, -1)},
		{"lower first", atOneEnd, between(0, 0.3, -1)},
		{"lower last", atOneEnd, between(0.6, 1, -1)},
		{"upper first", atOneEnd, between(0, 0.3, 1)},
		{"upper last", atOneEnd, between(0.6, 1, 1)},
		{"lower inside", oneRun, between(0.3, 0.6, -1)},
		{"upper inside", oneRun, between(0.3, 0.6, 1)},
		{"two runs", anywhere, both(between(0.2, 0.3, -1), between(0.6, 0.8, -1))},
		{"both bounds", anywhere, both(between(0, 0.3, -1), between(0.7, 1, 1))},
	}
}

func TestSolversFindPlantedSolutions(t *testing.T) {
	const n = 200
	profiles := map[string][]float64{
		"wave":         sample(n, func(s float64) float64 { return 100 + 50*math.Sin(9*s) }),
		"1e-3 to 1e9":  sample(n, func(s float64) float64 { return math.Pow(10, 12*s-3) }),
		"1e9 to 1e-3":  sample(n, func(s float64) float64 { return math.Pow(10, 9-12*s) }),
		"all negative": sample(n, func(s float64) float64 { return -1 - s*s }),
	}
	eachSolver(t, func(t *testing.T, solver lcp.Solver) {
		for name, want := range profiles {
			for _, set := range contactSets() {
				for _, stiffness := range []float64{0.5, 30} {
					t.Run(fmt.Sprint(name, "/", set.name, "/", stiffness), func(t *testing.T) {
						p, x := planted(diffusion(n, stiffness), want, set.side), make([]float64, n)
						report, err := solver.Solve(x, p, nil)
						if set.shape > hardestShape(solver) && err != nil {
							require.ErrorIs(t, err, lcp.ErrAssumption)
							return
						}
						require.NoError(t, err)
						requireSolution(t, p, x, want, report, 1e-11)
					})
				}
			}
		}
	})
}

func TestSolversTakeHugeDiagonals(t *testing.T) {
	const n = 300
	want := sample(n, func(s float64) float64 { return 100 + 50*math.Sin(9*s) })
	eachSolver(t, func(t *testing.T, solver lcp.Solver) {
		for _, set := range contactSets() {
			if set.shape > hardestShape(solver) {
				continue
			}
			for _, stiffness := range []float64{1e6, 1e12} {
				p, x := planted(diffusion(n, stiffness, 10, 290), want, set.side), make([]float64, n)
				report, err := solver.Solve(x, p, nil)
				require.NoError(t, err, set.name)
				requireSolution(t, p, x, want, report, 1e-10)
			}
		}
	})
}

func TestSolversIgnoreNoiseAboutZero(t *testing.T) {
	const n = 1000
	rng := rand.New(rand.NewPCG(2, 2))
	payoff := sample(n, func(s float64) float64 { return max(100-500*s, 0) })
	clean := &lcp.Problem{A: diffusion(n, 3), B: slices.Clone(payoff), Lower: payoff}
	floats.Scale(0.99, clean.B)
	want := make([]float64, n)
	_, err := lcp.Policy{}.Solve(want, clean, nil)
	require.NoError(t, err)

	noisy := &lcp.Problem{A: clean.A, B: slices.Clone(clean.B), Lower: slices.Clone(payoff)}
	for i := range n {
		noisy.B[i] += 2e-16 * rng.NormFloat64()
		noisy.Lower[i] += 2e-16 * rng.NormFloat64()
	}
	eachSolver(t, func(t *testing.T, solver lcp.Solver) {
		x := slices.Clone(payoff)
		report, err := solver.Solve(x, noisy, nil)
		require.NoError(t, err)
		requireSolution(t, noisy, x, want, report, 1e-11)
		assert.Less(t, report.Iterations, 60)
	})
}

func TestSolversAgreeOnWholePrices(t *testing.T) {
	cases := []struct {
		name   string
		option option
		shape  shape
	}{
		{"put", option{rate: 0.05, vol: 0.3, nodes: 2001, steps: 500}, atOneEnd},
		{"call", option{call: true, rate: 0.03, yield: 0.07, vol: 0.3, nodes: 301, steps: 100}, atOneEnd},
		{"call never exercised", option{call: true, rate: 0.05, vol: 0.3, nodes: 301, steps: 100}, atOneEnd},
		{"put tied with its payoff", option{vol: 0.3, nodes: 301, steps: 100}, atOneEnd},
		{"put with two boundaries", option{rate: -0.02, yield: -0.04, vol: 0.2, nodes: 301, steps: 100}, oneRun},
	}
	for _, c := range cases {
		if testing.Short() {
			c.option.nodes = 301
		}
		t.Run(c.name, func(t *testing.T) {
			want, _, err := c.option.values(lcp.Policy{})
			require.NoError(t, err)
			eachSolver(t, func(t *testing.T, solver lcp.Solver) {
				got, iterations, err := c.option.values(solver)
				if c.shape > hardestShape(solver) {
					require.ErrorIs(t, err, lcp.ErrAssumption)
					return
				}
				require.NoError(t, err)
				gap := floats.Distance(got, want, math.Inf(1))
				t.Logf("%d iterations, largest gap %.1e", iterations, gap)
				assert.Less(t, gap, 1e-7)
			})
		})
	}
}

func TestWarmWorkspaceAllocatesNothing(t *testing.T) {
	profile := func(s float64) float64 { return 2 + s*s }
	eachSolver(t, func(t *testing.T, solver lcp.Solver) {
		warmUp := []*lcp.Problem{planted(diffusion(80, 5), sample(80, profile), between(0, 1, 0))}
		var problems []*lcp.Problem
		for _, set := range contactSets() {
			if set.shape <= hardestShape(solver) {
				problems = append(problems, planted(diffusion(60, 5), sample(60, profile), set.side))
			}
		}
		if hardestShape(solver) == anywhere {
			rng := rand.New(rand.NewPCG(3, 3))
			warmUp = append(warmUp, withMatrix(warmUp[0], untidyCSR(warmUp[0].A, rng)))
			problems = append(problems, withMatrix(problems[2], untidyCSR(problems[2].A, rng)))
		}
		var w lcp.Workspace
		x := make([]float64, 80)
		// AllocsPerRun does not count its first call, which sees only the warm-up.
		batch := warmUp
		var failure error
		allocations := testing.AllocsPerRun(1, func() {
			for _, p := range batch {
				clear(x)
				if _, err := solver.Solve(x[:len(p.B)], p, &w); err != nil {
					failure = err
				}
			}
			batch = problems
		})
		require.NoError(t, failure)
		assert.Zero(t, allocations)
	})
}

func TestSolvesLeaveNoTrace(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver lcp.Solver) {
		var used lcp.Workspace
		for k, set := range contactSets() {
			n := 90 - 5*k
			build := func() *lcp.Problem { return planted(diffusion(n, 7), sample(n, math.Exp), set.side) }
			p, fresh, again := build(), make([]float64, n), make([]float64, n)
			freshReport, freshErr := solver.Solve(fresh, p, nil)
			report, err := solver.Solve(again, p, &used)
			assert.Equal(t, freshErr, err)
			assert.Equal(t, freshReport, report)
			assert.Equal(t, fresh, again, "the workspace's past changed the result")
			assert.Equal(t, build(), p, "the problem changed")
		}
	})
}
