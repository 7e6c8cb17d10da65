package lcp_test

import (
	"math"
	"testing"

	"github.com/james-bowman/sparse"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tripline-quant/tripline/lcp"
)

// membrane solves Δu = 2 where u > 0, with u ≥ 0. It lies on its obstacle over a
// disc, and leaves it with zero slope.
func membrane(x, y float64) float64 {
	const radius = 0.45
	r := math.Hypot(x, y)
	if r <= radius {
		return 0
	}
	return (r*r-radius*radius)/2 - radius*radius*math.Log(r/radius)
}

// membraneProblem returns the five-point problem on [−1, 1]² and the continuous
// solution at its nodes.
func membraneProblem(cells int) (p *lcp.Problem, truth []float64) {
	side, h := cells+1, 2/float64(cells)
	n := side * side
	p, truth = &lcp.Problem{B: make([]float64, n), Lower: make([]float64, n)}, make([]float64, n)
	a := sparse.NewDOK(n, n)
	for k := range n {
		i, j := k/side, k%side
		truth[k] = membrane(float64(i)*h-1, float64(j)*h-1)
		if i%cells == 0 || j%cells == 0 {
			a.Set(k, k, 1)
			p.B[k] = truth[k]
			continue
		}
		a.Set(k, k, 4/(h*h))
		for _, neighbour := range []int{k - side, k - 1, k + 1, k + side} {
			a.Set(k, neighbour, -1/(h*h))
		}
		p.B[k] = -2
	}
	p.A = a.ToCSR()
	return p, truth
}

func TestMembraneConvergesAtSecondOrder(t *testing.T) {
	var logCells, logErrors []float64
	for _, cells := range []int{12, 16, 24, 32, 48, 64, 96} {
		p, truth := membraneProblem(cells)
		x := make([]float64, len(truth))
		report, err := lcp.PSOR{}.Solve(x, p, nil)
		require.NoError(t, err)
		assert.Less(t, report.Iterations, 7*cells, "over-relaxation should need O(cells) sweeps")
		worst := floats.Distance(x, truth, math.Inf(1))
		// The scheme's own error wanders from 0.07h² to 0.18h² with the way the
		// free boundary cuts the cells.
		h := 2 / float64(cells)
		assert.Less(t, worst, 0.2*h*h)
		logCells, logErrors = append(logCells, math.Log(float64(cells))), append(logErrors, math.Log(worst))
	}
	_, slope := stat.LinearRegression(logCells, logErrors, nil, false)
	t.Logf("order %.2f, finest error %.1e", -slope, math.Exp(logErrors[len(logErrors)-1]))
	assert.InDelta(t, 2, -slope, 0.2)
}

func TestSolversAgreeOnTheMembrane(t *testing.T) {
	p, truth := membraneProblem(32)
	want := make([]float64, len(truth))
	_, err := lcp.PSOR{Tolerance: 1e-14}.Solve(want, p, nil)
	require.NoError(t, err)
	eachSolver(t, func(t *testing.T, solver lcp.Solver) {
		x := make([]float64, len(truth))
		report, err := solver.Solve(x, p, nil)
		if hardestShape(solver) < anywhere {
			require.ErrorIs(t, err, lcp.ErrAssumption)
			require.ErrorContains(t, err, "needs a tridiagonal matrix")
			return
		}
		require.NoError(t, err)
		requireSolution(t, p, x, want, report, 1e-11)
	})
}
