package pde_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

const jumpRate = 0.9

// fall is the integral of jumps that take x down by a number of nodes, or to the end of the mesh.
type fall int

func (fall) Work() int { return 0 }

func (nodes fall) Apply(dst, u, _ []float64) {
	for j := range dst {
		dst[j] = jumpRate * (u[max(j-int(nodes), 0)] - u[j])
	}
}

// falls returns the integral of jumps of one size, which must be a whole number of equal cells.
func falls(size float64) func(x []float64) pde.Integral {
	return func(x []float64) pde.Integral { return fall(math.Round(size / (x[1] - x[0]))) }
}

func TestAJumpIntegralIsOfSecondOrder(t *testing.T) {
	// The solution is the real part of exp(ix) times the characteristic function of the jump-diffusion.
	const size = 0.5
	exact := func(x, _ float64) float64 {
		return math.Exp(-0.5+jumpRate*(math.Cos(size)-1)) * math.Cos(x-jumpRate*math.Sin(size))
	}
	s := &setup{layout: grid.Layout{Lo: -8, Hi: 8}, problem: pde.Problem{
		Equation: pde.Terms{Diffusion: boundary.Constant(0.5)}, Integral: falls(size), Fields: []pde.Field{{Final: boundary.OfSpace(math.Cos)}},
	}}
	for _, scheme := range []pde.Scheme{pde.TRBDF2{}, pde.BDF2{}, pde.CrankNicolson{}} {
		solver := &pde.Solver{Scheme: scheme}
		coarse, fine := s.worst(s.solve(t, solver, 160, 32), -1, 1, exact), s.worst(s.solve(t, solver, 320, 64), -1, 1, exact)
		assert.Less(t, fine, 1e-4, scheme.Name())
		assert.InDelta(t, 2, math.Log2(coarse/fine), 0.1, scheme.Name())
	}
}

func TestAJumpOverABarrierFiresItsLink(t *testing.T) {
	// Every jump passes the level, so the link fails to fire only if there is no jump and the diffusion stays above it.
	for name, axis := range engines {
		s := brownian(paysOne(boundary.DownTo(10)), 10)
		s.problem.Integral = falls(12)
		job := s.job(t, 240, 60)
		job.Axis = axis
		assert.InDelta(t, 1-math.Exp(-jumpRate)*(2*normal(1)-1), valuesAt(t, job, 11)[0], 1.5e-4, name)
	}
}
