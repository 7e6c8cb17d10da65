package validate_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// tableRow is a row of Dai and Kwok's Table I, whose true price is tablePrice.
var tableRow = solvers.Problem{
	Contract: products.American(products.Call(100), 1).KnockIn(boundary.DownTo(130)),
	Market:   market.BlackScholes(140.5, 0.1, 0.09, 0.3),
}

const tablePrice = 25.66553142

// planted is a method that gives the same answer to everything.
type planted solvers.Result

func (planted) Name() string { return "planted" }

func (planted) Supports(string) bool { return true }

func (p planted) Solve(context.Context, solvers.Problem, solvers.Settings) (solvers.Result, error) {
	return solvers.Result(p), p.Err
}

func verdicts(c validate.Comparison) map[string]validate.Verdict {
	all := map[string]validate.Verdict{}
	for _, k := range c {
		all[k.Method] = k.Verdict
	}
	return all
}

func TestEveryMethodAgreesOnTheReferenceBooks(t *testing.T) {
	stride := 32
	if testing.Short() {
		stride = 128
	}
	var cases []validate.Case
	for _, name := range []string{"papers", "knockin", "clauses", "stress", "edges"} {
		rows, _ := readBook(t, name)
		for i := 0; i < len(rows); i += stride {
			cases = append(cases, validate.Case{Problem: rows[i].Problem, Expected: &validate.Quote{Price: rows[i].Expected, Accuracy: rows[i].Accuracy}})
		}
	}
	all := validate.CompareAll(t.Context(), cases, solvers.Settings{})
	for _, c := range all {
		require.Len(t, c, len(validate.Methods())+1)
		assert.Equal(t, validate.Reference, c[0].Verdict)
		assert.Equal(t, validate.Agrees, c[len(c)-1].Verdict)
		for _, k := range c[1:] {
			allowed := []validate.Verdict{validate.Agrees, validate.BoundHolds, validate.NotApplicable}
			if k.Method == "monte-carlo" && (c[0].Price < 1 || k.Error < 0.01*c[0].Price) {
				allowed = append(allowed, validate.Inconclusive) // it gets little time, since other methods have confirmed the price
			}
			assert.Contains(t, allowed, k.Verdict, "%+v", k)
		}
	}
	assert.Equal(t, all[3], validate.Compare(t.Context(), cases[3], solvers.Settings{Workers: 1}))
}

func TestAPlantedMethodGetsItsVerdict(t *testing.T) {
	const ok, approximate = solvers.OK, solvers.Approximate
	for _, c := range []struct {
		method planted
		want   validate.Verdict
	}{
		{planted{Price: tablePrice, Status: ok}, validate.Agrees},
		{planted{Price: tablePrice + 1e-3, Error: 2e-3, Status: solvers.Inexact}, validate.Agrees},
		{planted{Price: tablePrice + 1e-3, Error: 5e-4, Status: ok}, validate.Disagrees},
		{planted{Price: tablePrice - 1e-3, Error: 5e-4, Status: ok}, validate.Disagrees},
		{planted{Price: tablePrice - 1, Status: approximate, Bound: solvers.LowerBound}, validate.BoundHolds},
		{planted{Price: tablePrice + 1e-3, Status: approximate, Bound: solvers.LowerBound}, validate.BoundViolated},
		{planted{Price: tablePrice + 1, Status: approximate, Bound: solvers.UpperBound}, validate.BoundHolds},
		{planted{Price: tablePrice - 1e-3, Status: approximate, Bound: solvers.UpperBound}, validate.BoundViolated},
		{planted{Price: tablePrice + 1, Status: approximate}, validate.Approximation},
		{planted{Price: tablePrice + 0.01, Error: 0.11, Status: ok}, validate.Agrees}, // half a percent is 0.128
		{planted{Price: tablePrice + 0.03, Error: 0.11, Status: ok}, validate.Inconclusive},
		{planted{Price: tablePrice, Error: 0.13, Status: ok}, validate.Inconclusive},
		{planted{Price: 0, Error: 100, Status: solvers.Inexact}, validate.Inconclusive},
		{planted{Price: -782, Error: 2100, Status: ok}, validate.Failed},
		{planted{Price: 5088, Error: 6100, Status: ok}, validate.Failed},
		{planted{Price: math.NaN(), Status: ok}, validate.Failed},
		{planted{Err: errors.New("broken")}, validate.Failed},
		{planted{Err: solvers.ErrNotApplicable}, validate.NotApplicable},
	} {
		checks := validate.Compare(t.Context(), validate.Case{Problem: tableRow}, solvers.Settings{}, c.method)
		got := checks[1]
		assert.Equal(t, c.want, got.Verdict, "%+v", c.method)
		assert.Equal(t, c.want.Conflicts(), checks.Conflicts())
		if c.want.Judged() {
			assert.Equal(t, got.Price-checks[0].Price, got.Gap)
			assert.Equal(t, c.want == validate.Agrees, got.Reason == "")
		} else {
			assert.Equal(t, validate.Unchecked, checks[0].Verdict)
		}
	}
}

func TestAWrongExpectedPriceIsCaught(t *testing.T) {
	for quote, want := range map[validate.Quote]validate.Verdict{
		{Price: 25.6655, Accuracy: 5e-5}:       validate.Agrees,
		{Price: 25.6663, Accuracy: 5e-5}:       validate.Disagrees,
		{Price: 25.6663, Accuracy: 1e-3}:       validate.Agrees,
		{Price: 26, Bound: solvers.LowerBound}: validate.BoundViolated,
		{Price: math.Inf(1)}:                   validate.Failed,
		{Price: 25.6655, Accuracy: -1}:         validate.Failed,
	} {
		c := validate.Compare(t.Context(), validate.Case{Problem: tableRow, Expected: &quote}, solvers.Settings{}, validate.Quadrature{})
		assert.Equal(t, map[string]validate.Verdict{"pde": validate.Reference, "quadrature": validate.Agrees, "expected": want}, verdicts(c), "%+v", quote)
	}
}

func TestAVagueReferenceExcusesNothing(t *testing.T) {
	vague := solvers.Settings{Method: planted{Price: 25.6, Error: 1, Status: solvers.Inexact}}
	c := validate.Compare(t.Context(), validate.Case{Problem: tableRow, Expected: &validate.Quote{Price: 25.67}}, vague, validate.Quadrature{})
	assert.Equal(t, validate.Disagrees, c[2].Verdict)
	assert.Contains(t, c[2].Reason, "from quadrature")
}

func TestAWrongReferenceStaysWrongAfterASecondLook(t *testing.T) {
	wrong := solvers.Settings{Method: planted{Price: tablePrice + 0.5, Status: solvers.OK}}
	for _, k := range validate.Compare(t.Context(), validate.Case{Problem: tableRow}, wrong)[1:] {
		assert.Equal(t, validate.Disagrees, k.Verdict, k.Method)
	}
}

func TestTheSharpestPriceStandsInForAMissingReference(t *testing.T) {
	absent := solvers.Settings{Method: planted{Err: solvers.ErrNotApplicable}}
	c := validate.Compare(t.Context(), validate.Case{Problem: tableRow}, absent, solvers.Trinomial{}, validate.Quadrature{})
	assert.Equal(t, map[string]validate.Verdict{"planted": validate.NotApplicable, "trinomial": validate.Agrees, "quadrature": validate.Reference}, verdicts(c))

	c = validate.Compare(t.Context(), validate.Case{Expected: &validate.Quote{Price: 1}}, solvers.Settings{}, validate.Quadrature{})
	assert.Equal(t, map[string]validate.Verdict{"pde": validate.Failed, "quadrature": validate.Failed, "expected": validate.Unchecked}, verdicts(c))
	_, priced := c.Reference()
	assert.False(t, priced)
}

func TestLatticesAreRationed(t *testing.T) {
	parisian := solvers.Problem{Contract: products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90).Lasting(0.1)), Market: market.BlackScholes(100, 0.05, 0, 0.3)}
	for _, p := range []solvers.Problem{tableRow, parisian} {
		for _, k := range validate.Compare(t.Context(), validate.Case{Problem: p}, solvers.Settings{Tolerance: 1e-3}, solvers.Binomial{}, solvers.Trinomial{})[1:] {
			assert.Equal(t, validate.Agrees, k.Verdict)
			assert.Less(t, k.Work.NodeSteps, int64(5e7))
			assert.Less(t, k.Error, 0.05)
		}
	}
}

func TestAJumpInLocalVolRaisesNoAlarm(t *testing.T) {
	m := market.BlackScholes(100, 0.034, 0, 0)
	m.Vol = market.SpotVol(func(spot float64) float64 {
		if spot < 100 {
			return 0.455
		}
		return 0.35
	})
	c := products.American(boundary.OfSpace(func(spot float64) float64 { return math.Abs(spot - 79.9) }), 0.25)
	checks := validate.Compare(t.Context(), validate.Case{Problem: solvers.Problem{Contract: c, Market: m}}, solvers.Settings{Tolerance: 1e-3})
	assert.False(t, checks.Conflicts(), "%+v", checks)
}

func TestChanceCondemnsNoSimulation(t *testing.T) {
	c := validate.Case{Problem: solvers.Problem{Contract: products.European(products.Put(100), 1), Market: market.BlackScholes(100, 0.05, 0, 0.3)}}
	simulations := make([]solvers.Method, 1000)
	for i := range simulations {
		simulations[i] = solvers.MonteCarlo{Seed: uint64(100 * i), Paths: 4096}
	}
	checks := validate.Compare(t.Context(), c, closedForm, simulations...)
	assert.False(t, checks.Conflicts())
	unlucky := 0
	for _, m := range simulations {
		r, err := solvers.Price(t.Context(), c.Contract, c.Market, solvers.Settings{Method: m})
		require.NoError(t, err)
		if math.Abs(r.Price-checks[0].Price) > r.Error {
			unlucky++
		}
	}
	assert.Positive(t, unlucky)
}

func TestASimulationAloneStillJudgesAnExpectedPrice(t *testing.T) {
	// A function of the path that is a plain barrier at expiry, which leaves the put whole.
	atExpiry := boundary.When(func(_, x []float64) bool { return x[len(x)-1] < 100 }).ObservedOn(1)
	methods := []solvers.Method{solvers.Trinomial{}, solvers.MonteCarlo{Paths: 1024}}
	p := solvers.Problem{Contract: products.European(products.Put(100), 1).KnockIn(atExpiry), Market: market.BlackScholes(100, 0.05, 0, 0.3)}
	for price, want := range map[float64]validate.Verdict{9.3542: validate.Inconclusive, 10.5: validate.Disagrees} {
		got := verdicts(validate.Compare(t.Context(), validate.Case{Problem: p, Expected: &validate.Quote{Price: price}}, solvers.Settings{}, methods...))
		assert.Equal(t, validate.NotApplicable, got["pde"])
		assert.Equal(t, validate.Reference, got["monte-carlo"])
		assert.Equal(t, want, got["expected"])
	}
}
