package bench_test

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

var once = bench.Options{Repeats: 1}

// planted is a method whose results are known in advance.
type planted func(ctx context.Context, spot float64, s solvers.Settings) (solvers.Result, error)

func (planted) Name() string { return "planted" }

func (m planted) Solve(ctx context.Context, p solvers.Problem, s solvers.Settings) (solvers.Result, error) {
	return m(ctx, p.Market.Spot, s)
}

// cubic is wrong by the spot over the cube of the steps.
func cubic(_ context.Context, spot float64, s solvers.Settings) (solvers.Result, error) {
	return solvers.Result{
		Price: spot / math.Pow(float64(s.Steps), 3), Status: solvers.OK,
		Work: solvers.Work{Steps: s.Steps, Nodes: 5, NodeSteps: int64(spot), Iterations: 7, Solves: 2},
	}, nil
}

// worthless returns cases at the given spots, whose true price is 0.
func worthless(spots ...float64) (cases []bench.Case) {
	for _, spot := range spots {
		cases = append(cases, bench.Case{Problem: solvers.Problem{
			Contract: products.American(products.Put(1), 1), Market: market.BlackScholes(spot, 0, 0, 0.2),
		}})
	}
	return cases
}

func TestPlantedErrorsAndWorkAreRecovered(t *testing.T) {
	var calls atomic.Int64
	counted := planted(func(ctx context.Context, spot float64, s solvers.Settings) (solvers.Result, error) {
		calls.Add(1)
		return cubic(ctx, spot, s)
	})
	points, err := bench.Measure(t.Context(), worthless(1, 7), bench.BySteps(counted, 1, 10, 10, 5), bench.Options{Repeats: 3})
	require.NoError(t, err)
	require.Len(t, points, 4)
	assert.EqualValues(t, 2*4*(1+3), calls.Load(), "a warm-up and three repeats")

	p := points[1]
	assert.InEpsilon(t, 5e-3, p.RMS, 1e-12)
	assert.InEpsilon(t, 7e-3, p.Worst, 1e-12)
	assert.Equal(t, []float64{10, 5, 4, 7, 2}, []float64{p.Steps, p.Nodes, p.NodeSteps, p.Iterations, p.Solves})
	assert.Equal(t, []int{2, 0, 0, 0}, []int{p.Priced, p.Failed, p.Inexact, p.Approximate})
	assert.Empty(t, p.Message)
	assert.InDeltaSlice(t, []float64{math.NaN(), 3, math.NaN(), 3}, []float64{points[0].Order, p.Order, points[2].Order, points[3].Order}, 1e-12)
}

func TestOrderIsNotReadFromNoise(t *testing.T) {
	cases := worthless(1)
	cases[0].Truth.Accuracy = 1e-3
	points, err := bench.Measure(t.Context(), cases, bench.BySteps(planted(cubic), 2, 4, 10), once)
	require.NoError(t, err)
	assert.InDelta(t, 3, points[1].Order, 1e-12)
	assert.True(t, math.IsNaN(points[2].Order))
}

func TestFailuresAreCountedAndLeaveTheOrderAlone(t *testing.T) {
	moody := planted(func(ctx context.Context, spot float64, s solvers.Settings) (solvers.Result, error) {
		r, _ := cubic(ctx, spot, s)
		switch {
		case s.Steps == 8 || spot == 100 && s.Steps == 4:
			return r, errors.New("refused")
		case spot == 2:
			r.Status, r.Message = solvers.Inexact, "rough"
		case spot == 3:
			r.Status = solvers.Approximate
		}
		return r, nil
	})
	cases := worthless(2, 3, 100)
	cases[2].Name = "far"
	points, err := bench.Measure(t.Context(), cases, bench.BySteps(moody, 2, 4, 8), once)
	require.NoError(t, err)
	assert.Equal(t, "case 1: rough", points[0].Message)

	some, none := points[1], points[2]
	assert.Equal(t, []int{2, 1, 1, 1}, []int{some.Priced, some.Failed, some.Inexact, some.Approximate})
	assert.Equal(t, "far: refused", some.Message)
	assert.InDelta(t, 3.0/64, some.Worst, 1e-15)
	assert.InDelta(t, 3, some.Order, 1e-12)
	assert.Equal(t, 3, none.Failed)
	assert.True(t, math.IsNaN(none.RMS) && math.IsNaN(none.Worst) && math.IsNaN(none.Order))
}

var kept *[64]float64

func TestAllocationsAreCountedPerCase(t *testing.T) {
	wasteful := planted(func(ctx context.Context, spot float64, s solvers.Settings) (solvers.Result, error) {
		for range s.Steps {
			kept = new([64]float64)
		}
		return cubic(ctx, spot, s)
	})
	points, err := bench.Measure(t.Context(), worthless(1, 2, 3, 4), bench.BySteps(wasteful, 1, 101), bench.Options{Repeats: 5})
	require.NoError(t, err)
	assert.NotNil(t, kept)
	assert.InDelta(t, 100, points[1].Allocations-points[0].Allocations, 1)
}

func TestALevelThatNeverEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	stuck := func(then func()) []solvers.Settings {
		return bench.BySteps(planted(func(ctx context.Context, spot float64, s solvers.Settings) (solvers.Result, error) {
			if s.Steps == 2 {
				then()
				<-ctx.Done()
			}
			return cubic(ctx, spot, s)
		}), 1, 2, 4)
	}
	points, err := bench.Measure(ctx, worthless(1, 2), stuck(func() {})[1:], bench.Options{Limit: time.Millisecond})
	require.NoError(t, err)
	require.Len(t, points, 2)
	assert.Contains(t, points[0].Message, "time limit of 1ms")
	assert.Contains(t, points[1].Message, "not tried")
	assert.Equal(t, 2, points[1].Failed)

	points, err = bench.Measure(ctx, worthless(1, 2), stuck(cancel), once)
	assert.ErrorIs(t, err, context.Canceled)
	assert.Len(t, points, 1)
}

func TestBadInputIsNamed(t *testing.T) {
	good, untrue := worthless(1), worthless(1, 2)
	untrue[1].Truth.Price = math.NaN()
	for complaint, c := range map[string]struct {
		cases   []bench.Case
		steps   int
		options bench.Options
	}{
		"no cases":          {steps: 1},
		"case 2: the truth": {cases: untrue, steps: 1},
		"level 1: steps":    {cases: good, steps: -1},
		"repeats":           {good, 1, bench.Options{Repeats: -1}},
		"limit":             {good, 1, bench.Options{Limit: -1}},
	} {
		_, err := bench.Measure(t.Context(), c.cases, bench.BySteps(planted(cubic), c.steps), c.options)
		assert.ErrorContains(t, err, complaint)
	}
}

func TestTruthComesFromAFormulaOrAFineSolve(t *testing.T) {
	p := solvers.Problem{Contract: products.European(products.Call(100), 1), Market: market.BlackScholes(100, 0, 0, 0.2)}
	want := 100 * math.Erf(0.1/math.Sqrt2)
	check := func(source string) {
		c, err := bench.NewCase(t.Context(), p)
		require.NoError(t, err)
		assert.Equal(t, source, c.Source)
		assert.LessOrEqual(t, c.Truth.Accuracy, 1e-6)
		assert.InDelta(t, want, c.Truth.Price, c.Truth.Accuracy+1e-13)
	}
	check(validate.Quadrature{}.Name())
	p.Market.Vol = market.LocalVol(func(_, _ float64) float64 { return 0.2 })
	check(solvers.PDE{}.Name())
	p.Market.Vol, p.Market.Jumps = market.FlatVol(0.2), market.Jumps{Intensity: 1, Size: market.Merton{Vol: 1e-7}}
	check(validate.ClosedForm{}.Name())

	p.Market.Spot = -1
	_, err := bench.NewCase(t.Context(), p)
	assert.ErrorContains(t, err, "spot")
}

// Quadrature falls short of the tolerance here, and the closed form is a lower bound with a tiny error.
func TestABoundIsNoTruth(t *testing.T) {
	c := products.American(products.Put(100), 2).KnockIn(boundary.UpTo(110).During(0.5, 2))
	m := market.BlackScholes(100, 0.08, 0.09, 0.6)
	truth, err := bench.NewCase(t.Context(), solvers.Problem{Contract: c, Market: m})
	require.NoError(t, err)
	bound, err := solvers.Price(t.Context(), c, m, solvers.Settings{Method: validate.ClosedForm{}})
	require.NoError(t, err)
	require.Less(t, bound.Error, truth.Truth.Accuracy)
	assert.Greater(t, truth.Truth.Price, bound.Price+0.01)
}
