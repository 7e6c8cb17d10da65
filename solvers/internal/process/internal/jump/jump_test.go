package jump_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/process/internal/jump"
)

// law is an operator with an intensity of 2, and E[exp(power·Y)] for its jumps.
type law struct {
	on     func(x []float64) pde.Integral
	moment func(power float64) float64
}

func normal(mean, vol float64) law {
	return law{
		func(x []float64) pde.Integral { return jump.Normal(x, 2, mean, vol) },
		func(p float64) float64 { return math.Exp(p*mean + p*p*vol*vol/2) },
	}
}

func exponential(p, up, down float64) law {
	return law{
		func(x []float64) pde.Integral { return jump.DoubleExponential(x, 2, p, up, down) },
		func(power float64) float64 { return p/(1-power*up) + (1-p)/(1+power*down) },
	}
}

// errors returns the relative error at each node of a stretched mesh, for u = x^power.
func (l law) errors(cells int, power float64) []float64 {
	x, u, got := make([]float64, cells+1), make([]float64, cells+1), make([]float64, cells+1)
	for j := range x {
		x[j] = 100 * math.Exp(0.3*math.Sinh(6*float64(j)/float64(cells)-3))
		u[j] = math.Pow(x[j], power)
	}
	op := l.on(x)
	op.Apply(got, u, make([]float64, op.Work()))
	for j := range got {
		got[j] = got[j]/u[j] - 2*(l.moment(power)-1)
	}
	return got
}

func TestTheTermIsExactOnLines(t *testing.T) {
	for i, l := range []law{
		normal(-0.1, 0.15), normal(-0.9, 0.45), normal(0.5, 1.5), normal(0.02, 0.001), normal(-0.2, 0), normal(8, 0.1),
		exponential(0.3, 0.05, 0.08), exponential(1, 0.9, 0), exponential(0, 0, 3),
	} {
		for _, cells := range [...]int{2, 20, 400} {
			for _, power := range [...]float64{0, 1} {
				assert.Less(t, floats.Norm(l.errors(cells, power), math.Inf(1)), 1e-8*l.moment(1), "law %d, %d cells", i, cells)
			}
		}
	}
}

func TestTheTermIsOfSecondOrder(t *testing.T) {
	for i, l := range []law{normal(-0.1, 0.15), normal(-0.3, 0.4), exponential(0.3, 0.05, 0.08)} {
		for cells := 100; cells <= 400; cells *= 2 {
			coarse, fine := l.errors(cells, 0.5)[cells/2], l.errors(2*cells, 0.5)[cells]
			assert.InDelta(t, 2, math.Log2(coarse/fine), 0.01, "law %d, %d cells", i, cells)
		}
	}
}
