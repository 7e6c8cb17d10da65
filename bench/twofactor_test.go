package bench_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

func underHeston(c products.Contract) solvers.Problem {
	m := market.BlackScholes(100, 0.04, 0, 0)
	m.Vol = market.HestonVol(market.Heston{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.4, Rho: -0.6})
	return solvers.Problem{Contract: c, Market: m}
}

func TestASequenceOfFewStepsRefinesItsNodes(t *testing.T) {
	nodes := func(method solvers.Method, steps ...int) []int {
		return list.Map(bench.BySteps(method, steps...), func(s solvers.Settings) int { return s.Nodes })
	}
	assert.Equal(t, []int{64, 96, 256}, nodes(solvers.PDE{}, 4, 6, 16))
	assert.Equal(t, []int{0, 0}, nodes(solvers.PDE{}, 16, 32), "the PDE's own proportion serves")
	assert.Equal(t, []int{0, 0}, nodes(solvers.PDE{}, 1, 512), "the finest mesh would be out of reach")
	assert.Equal(t, []int{0, 0}, nodes(solvers.Binomial{}, 4, 8))
}

func TestASequenceUnderHestonConvergesToTheFourierPrice(t *testing.T) {
	var cases []bench.Case
	for _, strike := range []float64{100, 115} {
		c, err := bench.NewCase(t.Context(), underHeston(products.European(products.Put(strike), 1)))
		require.NoError(t, err)
		require.Equal(t, "closed-form", c.Source)
		cases = append(cases, c)
	}
	for _, run := range []struct {
		method solvers.PDE
		cases  []bench.Case
		steps  int
		order  float64
	}{
		{solvers.PDE{}, cases, 8, 2},
		{solvers.PDE{}, cases, 32, 2},
		{solvers.PDE{Scheme: pde.TRBDF2{}}, cases[:1], 16, 2}, // the other strike shows its order only from 32 steps, which takes seconds
		{solvers.PDE{Scheme: theta(0.9)}, cases, 8, 1},
	} {
		if testing.Short() && run.method.Scheme != nil {
			continue
		}
		points, err := bench.Measure(t.Context(), run.cases, bench.BySteps(run.method, run.steps, 2*run.steps), once)
		require.NoError(t, err)
		name := run.method.SchemeName(cases[0].Problem)
		assert.InDelta(t, 8, points[1].NodeSteps/points[0].NodeSteps, 0.3, "%s: the steps and both factors are doubled", name)
		assert.InDelta(t, run.order, points[1].Order, 0.25, name)
	}
}
