package solvers_test

import (
	"context"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

func mixedBook(each int) (problems []solvers.Problem) {
	for _, family := range corpus.ProblemFamilies() {
		problems = append(problems, family.Draw(9, each)...)
	}
	return problems
}

func TestAPriceDependsOnNothingElse(t *testing.T) {
	problems := mixedBook(fewer(9))
	s := solvers.Settings{Tolerance: 1e-2, Greeks: true, Workers: 1}
	want := solvers.PriceAll(t.Context(), problems, s)

	var wg sync.WaitGroup
	wg.Go(func() {
		reversed, s := slices.Clone(problems), s
		slices.Reverse(reversed)
		s.Workers = 5
		got := solvers.PriceAll(t.Context(), reversed, s)
		slices.Reverse(got)
		assert.Equal(t, want, got, "in reverse, on five workers")
	})
	wg.Go(func() {
		s := s
		s.Method = solvers.PDE{Portable: true}
		for i, p := range problems {
			got, _ := solvers.Price(t.Context(), p.Contract, p.Market, s)
			assert.Equal(t, want[i], got, "problem %d alone, on the Go kernel", i)
		}
	})
	wg.Wait()
}

func TestLCPSolversAgreeOnAFixedMesh(t *testing.T) {
	problems := slices.DeleteFunc(mixedBook(2), func(p solvers.Problem) bool {
		return slices.ContainsFunc(p.Contract.Start.Triggers, func(t products.Trigger) bool { return t.Barrier.Parisian > 0 })
	})
	s := solvers.Settings{Steps: 40, Nodes: 120}
	want := solvers.PriceAll(t.Context(), problems, s)
	for _, solver := range lcp.Solvers() {
		s.Method = solvers.PDE{LCP: solver}
		refused := 0
		for i, r := range solvers.PriceAll(t.Context(), problems, s) {
			if r.Err != nil && (solver.Name() == "brennan-schwartz" || solver.Name() == "double-sweep") {
				require.ErrorIs(t, r.Err, lcp.ErrAssumption)
				refused++
				continue
			}
			require.NoError(t, r.Err, solver.Name())
			assert.InDelta(t, want[i].Price, r.Price, 1e-6, "%s, problem %d", solver.Name(), i)
		}
		require.Less(t, refused, len(problems)/3, solver.Name())
	}
}

func TestEverySchemeReachesTheTolerance(t *testing.T) {
	jumping := products.European(products.Put(90), 0.25).KnockInWithRebate(15, boundary.DownTo(100).During(0.125, 0.25).Observed(12))
	problems := append(corpus.BookProblems()[0].Draw(3, fewer(80)), standardKnockIn(), solvers.Problem{Contract: jumping, Market: market.BlackScholes(100, 0.1, 0, 0.5)})
	truths := solvers.PriceAll(t.Context(), problems, solvers.Settings{Tolerance: 2e-6})
	var h honesty
	for _, scheme := range pde.Schemes() {
		for _, tolerance := range []float64{1e-2, 3e-4} {
			h.add(t, scheme.Name(), solvers.PriceAll(t.Context(), problems, solvers.Settings{Method: solvers.PDE{Scheme: scheme}, Tolerance: tolerance}), truths)
		}
	}
	h.require(t)
}

func TestAFixedMeshIsOfSecondOrderAndHonest(t *testing.T) {
	p := standardKnockIn()
	for _, growth := range []float64{0, 0.1} {
		p.Contract = products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90).Growing(growth))
		truth := quadrature(t, p.Contract, p.Market)
		var errors [2]float64
		for i := range errors {
			r := price(t, p, solvers.Settings{Nodes: 512 << i, Steps: 128 << i})
			require.Equal(t, [2]int{512<<i + 1, 128 << i}, [2]int{r.Work.Nodes, r.Work.Steps})
			errors[i] = math.Abs(r.Price - truth)
			require.Less(t, errors[i], r.Error)
		}
		require.InDelta(t, 2, math.Log2(errors[0]/errors[1]), 0.1, "growth %v", growth)
	}
}

func TestAToleranceOutOfReachIsInexact(t *testing.T) {
	p := solvers.Problem{Contract: products.European(products.Put(100), 1), Market: standardMarket()}
	r := price(t, p, solvers.Settings{Tolerance: 1e-15})
	require.Equal(t, solvers.Inexact, r.Status)
	require.Contains(t, r.Message, "not reached")
	require.InDelta(t, quadrature(t, p.Contract, p.Market), r.Price, r.Error)
}

func TestABadProblemFailsAloneAndNamesItsField(t *testing.T) {
	good := standardKnockIn()
	loop := &products.State{Name: "loop"}
	loop.Triggers = []products.Trigger{{Barrier: boundary.UpTo(110), Then: loop}}
	holed := boundary.OfSpace(func(s float64) float64 { return math.Sqrt(s - 80) })
	for field, spoil := range map[string]func(*solvers.Problem){
		"spot":        func(p *solvers.Problem) { p.Market.Spot = -1 },
		"spot: the":   func(p *solvers.Problem) { p.Market.Spot = 1e-200 },
		"rate":        func(p *solvers.Problem) { p.Market.Rate = market.Flat(math.NaN()) },
		"vol":         func(p *solvers.Problem) { p.Market.Vol = market.FlatVol(-0.2) },
		"vol, rate":   func(p *solvers.Problem) { p.Market.Vol = market.FlatVol(1e6) },
		"vol: is":     func(p *solvers.Problem) { p.Market.Vol = market.SpotVol(func(s float64) float64 { return 1 - s/150 }) },
		"expiry":      func(p *solvers.Problem) { p.Contract.Expiry = math.Inf(1) },
		"window":      func(p *solvers.Problem) { p.Contract = p.Contract.KnockOut(boundary.UpTo(120).During(0.8, 0.2)) },
		"loop":        func(p *solvers.Problem) { p.Contract.Start = loop },
		"payoff: is":  func(p *solvers.Problem) { p.Contract = products.European(holed, 1) },
		"monte-carlo": func(p *solvers.Problem) { p.Contract = p.Contract.KnockIn(boundary.UpTo(120).Averaged(0.1)) },
		"limit":       func(p *solvers.Problem) { p.Contract = p.Contract.KnockIn(boundary.UpTo(120).Lasting(1e-6)) },
	} {
		bad := good
		spoil(&bad)
		results := solvers.PriceAll(t.Context(), []solvers.Problem{good, bad, good}, solvers.Settings{Method: solvers.PDE{}})
		require.ErrorContains(t, results[1].Err, field)
		require.Equal(t, solvers.Failed, results[1].Status)
		require.Equal(t, price(t, good, solvers.Settings{}), results[2])
	}
	for field, s := range map[string]solvers.Settings{
		"tol": {Tolerance: math.NaN()}, "nodes": {Nodes: 3}, "steps": {Steps: 1 << 40}, "limit": {Steps: 1e6, Nodes: 1e6},
	} {
		_, err := solvers.Price(t.Context(), good.Contract, good.Market, s)
		require.ErrorContains(t, err, field)
	}
}

func TestPricingStopsWhenItsContextEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p := standardKnockIn()
	p.Market.Vol = market.LocalVol(func(_, t float64) float64 {
		if t > 0.123 && t < 0.124 {
			cancel()
		}
		return 0.3
	})
	_, err := solvers.Price(ctx, p.Contract, p.Market, solvers.Settings{Steps: 20_000, Nodes: 100})
	require.ErrorIs(t, err, context.Canceled)
}
