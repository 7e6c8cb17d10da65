package validate_test

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

var (
	quadrature = solvers.Settings{Method: validate.Quadrature{}}
	closedForm = solvers.Settings{Method: validate.ClosedForm{}}
)

func readBook(t testing.TB, name string) ([]reference.Row, []solvers.Problem) {
	t.Helper()
	rows := reference.Rows(name)
	problems := make([]solvers.Problem, len(rows))
	for i, row := range rows {
		problems[i] = row.Problem
	}
	return rows, problems
}

func TestReferenceBooks(t *testing.T) {
	worst := map[string]float64{}
	// The rows that quadrature and the closed forms price, in that order.
	for name, counts := range map[string][2]int{
		"papers": {76, 76}, "knockin": {512, 512}, "vanilla": {128, 128}, "clauses": {144, 77},
		"stress": {108, 108}, "edges": {19, 19}, "beyond": {32, 1},
	} {
		if testing.Short() && (name == "knockin" || name == "beyond") {
			continue
		}
		rows, problems := readBook(t, name)
		for m, s := range []solvers.Settings{quadrature, closedForm} {
			priced := 0
			for i, r := range solvers.PriceAll(t.Context(), problems, s) {
				row := rows[i]
				switch r.Status {
				case solvers.Failed:
					require.ErrorIs(t, r.Err, solvers.ErrNotApplicable, row.ID)
					continue
				case solvers.Approximate:
					assert.Equal(t, solvers.LowerBound, r.Bound, row.ID)
					assert.LessOrEqual(t, r.Price, row.Expected+row.Accuracy, row.ID)
					assert.Greater(t, r.Price, 0.98*row.Expected, row.ID)
				default:
					assert.Equal(t, solvers.OK, r.Status, row.ID)
					assert.InDelta(t, row.Expected, r.Price, row.Accuracy, "%s by %s", row.ID, r.Message)
				}
				priced++
				kind, _, _ := strings.Cut(s.Method.Name()+": "+r.Message, ",")
				worst[kind] = max(worst[kind], math.Abs(r.Price-row.Expected)*100/row.Problem.Market.Spot)
			}
			assert.Equal(t, counts[m], priced, "%s by %s", name, s.Method.Name())
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(worst)) {
		t.Logf("worst gap per 100 of spot %.1e, %s", worst[kind], kind)
	}
}

func TestEuropeanFormulasAgreeWithThePDE(t *testing.T) {
	up, down := boundary.UpTo(115), boundary.DownTo(88)
	var cases []validate.Case
	for _, payoff := range []boundary.Func{products.Call(80), products.Call(120), products.Put(80), products.Put(120), boundary.Constant(5)} {
		barriers := [][]boundary.Barrier{{up}, {down}, {down.Growing(0.05)}}
		if payoff.VariesInSpace() {
			barriers = append(barriers, []boundary.Barrier{down, up}, []boundary.Barrier{up.During(0, 0.4)},
				[]boundary.Barrier{down.During(0.4, 1)}, []boundary.Barrier{boundary.Touching(105).During(0.4, 1)})
		}
		for _, b := range barriers {
			c := products.European(payoff, 1)
			for _, contract := range []products.Contract{c.KnockInWithRebate(3, b[0], b[1:]...), c.KnockOutWithRebate(3, b[0], b[1:]...)} {
				cases = append(cases, validate.Case{Problem: solvers.Problem{Contract: contract, Market: market.BlackScholes(100, 0.05, 0.02, 0.3)}})
			}
		}
	}
	chain := cases[0]
	chain.Contract = chain.Contract.After(boundary.UpTo(105), boundary.DownTo(95))
	cases = append(cases, chain)
	for i, c := range validate.CompareAll(t.Context(), cases, solvers.Settings{}, validate.ClosedForm{}) {
		assert.Equal(t, validate.Agrees, c[1].Verdict, "case %d by %s: %s", i, c[1].Message, c[1].Reason)
	}
}

func TestQuadraturePricesGraphsThatNoClosedFormKnows(t *testing.T) {
	put, down := products.American(products.Put(100), 1), boundary.DownTo(90)
	reset := &products.State{Name: "first", Payoff: products.Call(100), Triggers: []products.Trigger{
		{Barrier: down, Pay: boundary.Constant(1), Then: products.European(products.Call(90), 1).Start},
		{Barrier: boundary.UpTo(130), Pay: boundary.Constant(25)},
	}}
	for name, c := range map[string]products.Contract{
		"in, then out":       put.KnockOut(boundary.UpTo(110)).KnockIn(down),
		"in on a date":       put.KnockIn(boundary.On(0.5)),
		"chain, then window": products.European(products.Put(100), 1).KnockIn(down.During(0.3, 0.7)).After(boundary.UpTo(105)),
		"strike reset":       {Expiry: 1, Start: reset},
	} {
		p := solvers.Problem{Contract: c, Market: market.BlackScholes(100, 0.05, 0.02, 0.3)}
		assert.Equal(t, map[string]validate.Verdict{"pde": validate.Reference, "quadrature": validate.Agrees, "closed-form": validate.NotApplicable},
			verdicts(validate.Compare(t.Context(), validate.Case{Problem: p}, solvers.Settings{}, validate.Quadrature{}, validate.ClosedForm{})), name)
	}
}

// wildProblem draws a barrier option from far wider ranges than any book's.
func wildProblem(random *rand.Rand) solvers.Problem {
	spread := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, random.Float64()) }
	pick := func(from ...float64) float64 { return from[random.IntN(len(from))] }
	expiry, vol := spread(0.002, 30), pick(spread(0.05, 1.5), spread(0.05, 1.5), spread(1e-4, 0.05))
	rate := pick(0, spread(0.001, 0.2), spread(0.001, 0.2), -spread(0.001, 0.03))
	yield := pick(0, rate, spread(0.001, 0.2), spread(0.001, 0.2), -spread(0.001, 0.03))
	far := min(1, vol*math.Sqrt(expiry)+math.Abs(rate-yield)*expiry)
	level := func(side float64) float64 {
		return 100 * math.Exp(side*far*pick(spread(0.05, 2), spread(0.05, 2), spread(1e-6, 0.05)))
	}

	payoff, rebate := boundary.Ramp(pick(-1, 1, 2.5), level(pick(-1, 1))), pick(0, 3)
	c := products.European(payoff, expiry)
	if random.IntN(2) == 0 {
		c = products.American(payoff, expiry)
	}
	b := boundary.Barrier{Kind: boundary.Kind(1 + random.IntN(3)), Level: boundary.Constant(level(pick(-1, 1)))}
	var others, chain []boundary.Barrier
	switch random.IntN(7) {
	case 0:
		b = b.During(expiry*spread(0.01, 0.99), 0).Growing(pick(0, 0.05))
	case 1:
		b = b.During(0, expiry*spread(0.01, 0.99))
	case 2:
		b = b.Growing(pick(-0.1, 0.1))
	case 3:
		b, others = boundary.UpTo(level(1)), []boundary.Barrier{boundary.DownTo(100 * math.Exp(-far*spread(0.05, 2)))}
	case 4:
		chain = []boundary.Barrier{boundary.UpTo(level(1)), boundary.DownTo(level(-1))}
	}
	if random.IntN(3) == 0 {
		c = c.KnockOutWithRebate(rebate, b, others...)
	} else {
		c = c.KnockInWithRebate(rebate, b, others...).After(chain...)
	}
	return solvers.Problem{Contract: c, Market: market.BlackScholes(100, rate, yield, vol)}
}

func TestQuadratureAndClosedFormsAgreeWithinTheirErrors(t *testing.T) {
	random, problems := rand.New(rand.NewPCG(1, 2)), make([]solvers.Problem, 600)
	for i := range problems {
		problems[i] = wildProblem(random)
	}
	integrals, compared := solvers.PriceAll(t.Context(), problems, quadrature), 0
	for i, form := range solvers.PriceAll(t.Context(), problems, closedForm) {
		integral := integrals[i]
		if form.Err != nil || integral.Err != nil {
			for _, err := range []error{form.Err, integral.Err} {
				if err != nil {
					require.ErrorIs(t, err, solvers.ErrNotApplicable, "problem %d", i)
				}
			}
			continue
		}
		if form.Status == solvers.Approximate {
			assert.LessOrEqual(t, form.Price, integral.Price+integral.Error+form.Error, "problem %d", i)
			continue
		}
		assert.InDelta(t, integral.Price, form.Price, integral.Error+form.Error, "problem %d by %s", i, form.Message)
		compared++
	}
	assert.Greater(t, compared, len(problems)*2/3)
}

func TestWhatIsNotModelledIsRefused(t *testing.T) {
	down, flat := boundary.DownTo(90), market.BlackScholes(100, 0.05, 0.02, 0.3)
	type spoiler func(dormant, live *products.State, m *market.Market)
	for why, spoil := range map[string]spoiler{
		"issuer":         func(_, s *products.State, _ *market.Market) { s.Cap = &boundary.Obstacle{Value: boundary.Constant(30)} },
		"coupon":         func(s, _ *products.State, _ *market.Market) { s.Coupon = boundary.Constant(1) },
		"on dates":       func(_, s *products.State, _ *market.Market) { s.Exercise.Dates = []float64{0.5} },
		"exercise value": func(_, s *products.State, _ *market.Market) { s.Exercise.Value = products.Put(101) },
		"payoff":         func(s, _ *products.State, _ *market.Market) { s.Payoff = boundary.OfSpace(math.Sqrt) },
		"payment":        func(s, _ *products.State, _ *market.Market) { s.Triggers[0].Pay = boundary.Exponential(1, 0.1) },
		"Parisian":       func(s, _ *products.State, _ *market.Market) { s.Triggers[0].Barrier = down.Lasting(0.1) },
		"average":        func(s, _ *products.State, _ *market.Market) { s.Triggers[0].Barrier = down.Averaged(0.1) },
		"level": func(s, _ *products.State, _ *market.Market) {
			s.Triggers[0].Barrier.Level = boundary.OfTime(func(t float64) float64 { return 90 + t })
		},
		"path": func(s, _ *products.State, _ *market.Market) {
			s.Triggers[0].Barrier = boundary.When(func(_, _ []float64) bool { return false })
		},
		"differ": func(s, _ *products.State, _ *market.Market) {
			s.Triggers = append(s.Triggers, products.Trigger{Barrier: boundary.UpTo(120).During(0.5, 0)})
		},
		"dividends":      func(_, _ *products.State, m *market.Market) { m.Dividends = []market.Dividend{{Time: 0.5, Amount: 1}} },
		"constant rate":  func(_, _ *products.State, m *market.Market) { m.Vol = market.SpotVol(math.Sqrt) },
		"two boundaries": func(_, _ *products.State, m *market.Market) { *m = market.BlackScholes(100, -0.01, -0.02, 0.3) },
	} {
		c, m := products.American(products.Put(100), 1).KnockIn(down), flat
		spoil(c.Start, c.Start.Triggers[0].Then, &m)
		for _, s := range []solvers.Settings{quadrature, closedForm} {
			_, err := solvers.Price(t.Context(), c, m, s)
			require.ErrorIs(t, err, solvers.ErrNotApplicable, why)
			require.ErrorContains(t, err, why)
		}
	}
}

func TestAnUnreachableToleranceIsInexact(t *testing.T) {
	c, m := products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90)), market.BlackScholes(100, 0.05, 0.02, 0.3)
	for _, s := range []solvers.Settings{quadrature, closedForm} {
		s.Tolerance = 1e-15
		r, err := solvers.Price(t.Context(), c, m, s)
		require.NoError(t, err)
		assert.Equal(t, solvers.Inexact, r.Status)
		assert.Less(t, r.Error, 1e-6)
	}
}

func TestQuadratureStopsWhenCancelledOrOverworked(t *testing.T) {
	p := solvers.Problem{
		Contract: products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90).ObservedOn(0.5, 0.5+1e-13, 1)),
		Market:   market.BlackScholes(100, 0.05, 0.02, 0.3),
	}
	_, err := solvers.Price(t.Context(), p.Contract, p.Market, quadrature)
	require.ErrorIs(t, err, solvers.ErrNotApplicable)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = validate.Quadrature{}.Solve(ctx, p, solvers.Settings{Tolerance: 1e-4})
	require.ErrorIs(t, err, context.Canceled)
}

func BenchmarkKnockIns(b *testing.B) {
	_, problems := readBook(b, "knockin")
	for _, s := range []solvers.Settings{quadrature, closedForm} {
		s.Workers = 1
		b.Run(s.Method.Name(), func(b *testing.B) {
			for b.Loop() {
				solvers.PriceAll(b.Context(), problems, s)
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(b.N*len(problems)), "ms/contract")
		})
	}
}
