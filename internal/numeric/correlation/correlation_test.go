package correlation_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/internal/numeric/correlation"
)

func TestUniformMatricesAreSemidefiniteDownToTheirLimit(t *testing.T) {
	for _, n := range []int{2, 3, 100} {
		limit := -1 / float64(n-1)
		for rho, want := range map[float64]bool{1: true, 0.3: true, limit: true, limit - 1e-8: false} {
			least, ok := correlation.Semidefinite(correlation.Uniform(n, rho))
			assert.InDelta(t, min(1-rho, 1+float64(n-1)*rho), least, 1e-12)
			assert.Equal(t, want, ok, "%d at %v", n, rho)
		}
	}
}

func TestNearestHasHighamsExamples(t *testing.T) {
	for _, c := range [][2][][]float64{
		{{{1, 1, 0}, {1, 1, 1}, {0, 1, 1}}, {{1, 0.7607, 0.1573}, {0.7607, 1, 0.7607}, {0.1573, 0.7607, 1}}},
		{
			{{2, -1, 0, 0}, {-1, 2, -1, 0}, {0, -1, 2, -1}, {0, 0, -1, 2}},
			{{1, -0.8084, 0.1916, 0.1068}, {-0.8084, 1, -0.6562, 0.1916}, {0.1916, -0.6562, 1, -0.8084}, {0.1068, 0.1916, -0.8084, 1}},
		},
		{correlation.Uniform(5, -0.9), correlation.Uniform(5, -0.25)},
	} {
		// Both are rounded to four decimals, and the result must stay semidefinite.
		assert.InDeltaSlice(t, slices.Concat(c[1]...), slices.Concat(correlation.Nearest(c[0])...), 2.5e-4)
	}
}

func TestARepairedMatrixIsValidAndItsFactorReproducesIt(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	all := [][][]float64{correlation.Uniform(1, 1), correlation.Uniform(2, -1), correlation.Uniform(4, 1), correlation.Uniform(3, -0.5)}
	for n := 2; n < 14; n++ {
		c := correlation.Uniform(n, 0)
		for i := range n {
			for j := range i {
				c[i][j] = 2*r.Float64() - 1
				c[j][i] = c[i][j]
			}
		}
		all = append(all, correlation.Nearest(c))
	}
	for _, c := range all {
		_, ok := correlation.Semidefinite(c)
		assert.True(t, ok, c)
		assert.InDeltaSlice(t, slices.Concat(c...), slices.Concat(correlation.Nearest(c)...), 1e-15, "a valid matrix is its own nearest")
		l := correlation.Factor(c)
		for i := range c {
			for j := range c {
				assert.InDelta(t, c[i][j], floats.Dot(l[i], l[j]), 1e-12)
			}
		}
	}
}

func TestTheFirstFactorOfAUniformMatrixIsItsPrincipalComponent(t *testing.T) {
	for _, row := range correlation.Factor(correlation.Uniform(4, 0.6)) {
		assert.InDelta(t, math.Sqrt((1+3*0.6)/4), row[0], 1e-14)
	}
}

func TestAmongKeepsTheOrderGiven(t *testing.T) {
	c := [][]float64{{1, 0.1, 0.2}, {0.1, 1, 0.3}, {0.2, 0.3, 1}}
	assert.Equal(t, [][]float64{{1, 0.2, 0.3}, {0.2, 1, 0.1}, {0.3, 0.1, 1}}, correlation.Among(c, []int{2, 0, 1}))
}
