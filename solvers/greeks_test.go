package solvers_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/formula"
)

var (
	greekNames  = [...]string{"delta", "gamma", "theta", "vega", "rho"}
	greekLimits = [...]float64{1e-4, 1e-4, 1e-2, 1e-2, 1e-2}
)

func listed(g *solvers.Greeks) [5]float64 {
	return [...]float64{g.Delta, g.Gamma, g.Theta, g.Vega, g.Rho}
}

func TestGreeksMatchTheReferenceBook(t *testing.T) {
	rows, problems := readBook(t, "greeks")
	for _, method := range []solvers.Method{solvers.PDE{}, validate.Quadrature{}} {
		plain := solvers.PriceAll(t.Context(), problems, solvers.Settings{Method: method})
		for i, r := range solvers.PriceAll(t.Context(), problems, solvers.Settings{Method: method, Greeks: true}) {
			require.Equal(t, plain[i].Price, r.Price, "asking for Greeks changed the price")
			for k, got := range listed(r.Greeks) {
				want := rows[i].Number("expected_" + greekNames[k])
				assert.InDelta(t, want, got, greekLimits[k], "%s of %s by %s", greekNames[k], rows[i].ID, method.Name())
			}
		}
	}
}

func TestGreeksMatchDifferencesOfQuadrature(t *testing.T) {
	corpus.EachTerms(5, fewer(80), func(d corpus.Terms) {
		p := d.Problem(d.American().KnockIn(d.Barrier()))
		want := listed(price(t, p, solvers.Settings{Method: validate.Quadrature{}, Greeks: true}).Greeks)
		for k, got := range listed(price(t, p, solvers.Settings{Greeks: true}).Greeks) {
			assert.InDelta(t, want[k], got, greekLimits[k], "%s of %+v", greekNames[k], d)
		}
	})
}

func TestAVanillasGammaIsNeverNegative(t *testing.T) {
	corpus.EachTerms(6, fewer(200), func(d corpus.Terms) {
		r := price(t, d.Problem(d.American()), solvers.Settings{Greeks: true, Profile: true})
		require.GreaterOrEqual(t, r.Greeks.Gamma, 0.0)
		for _, p := range r.Profile {
			require.GreaterOrEqual(t, p.Gamma, 0.0, "at %v in %+v", p.Spot, d)
		}
	})
}

func TestGammaIsSmoothUpToABarrier(t *testing.T) {
	p := standardKnockIn()
	gamma := func(spot float64) float64 {
		p.Market.Spot = spot
		return price(t, p, solvers.Settings{Greeks: true}).Greeks.Gamma
	}
	near, far := gamma(90.5), gamma(91)
	for _, gap := range []float64{1e-9, 1e-4, 0.01, 0.1, 0.25} {
		require.InDelta(t, near+(far-near)*(gap-0.5)/0.5, gamma(90+gap), 1e-5, "at %v from the barrier", gap)
	}
}

func TestTheProfileIsThePriceAtEachSpot(t *testing.T) {
	p := standardKnockIn()
	r := price(t, p, solvers.Settings{Profile: true, Surface: true, Span: boundary.Interval{Lo: 60, Hi: 160}})
	require.Equal(t, price(t, p, solvers.Settings{}).Price, r.Price)
	require.LessOrEqual(t, r.Profile[0].Spot, 60.0)
	require.GreaterOrEqual(t, r.Profile[len(r.Profile)-1].Spot, 160.0)
	for i := 0; i < len(r.Profile); i += 7 {
		point := r.Profile[i]
		p.Market.Spot = point.Spot
		truth := quadrature(t, p.Contract, p.Market)
		require.InDelta(t, truth, point.Value, 1e-4, "at %v", point.Spot)
		require.InDelta(t, truth, r.Surface.At(point.Spot, 0), 2e-3, "at %v", point.Spot)
	}
}

func TestTheExerciseBoundaryMatchesTheIntegralEquation(t *testing.T) {
	kim, err := formula.SolveKim(formula.Terms{Type: formula.Put, Spot: 100, Strike: 100, Expiry: 1, Rate: 0.05, Yield: 0.02, Vol: 0.3}, 1e-8)
	require.NoError(t, err)
	r := price(t, standardKnockIn(), solvers.Settings{Boundaries: true})
	require.Len(t, r.Boundaries, 1)
	require.Greater(t, len(r.Boundaries[0].Curve), 30)
	for _, c := range r.Boundaries[0].Curve {
		require.Len(t, c.Regions, 1)
		require.True(t, math.IsInf(c.Regions[0].Lo, -1))
		if c.T < 0.99 {
			want, err := kim.Boundary(1 - c.T)
			require.NoError(t, err)
			require.InEpsilon(t, want, c.Regions[0].Hi, 5e-4, "at time %v", c.T)
		}
	}
}

func TestTheGreeksErrorsCoverTheTruth(t *testing.T) {
	for _, method := range []solvers.Method{solvers.PDE{}, solvers.Binomial{}, solvers.Trinomial{}} {
		corpus.EachTerms(7, fewer(24), func(d corpus.Terms) {
			p := d.Problem(d.American().KnockIn(d.Barrier()))
			truth := price(t, p, solvers.Settings{Method: validate.Quadrature{}, Greeks: true, Tolerance: 1e-9})
			r := price(t, p, solvers.Settings{Method: method, Greeks: true, Tolerance: 1e-2})
			for k, got := range listed(r.Greeks) {
				assert.InDelta(t, listed(truth.Greeks)[k], got, listed(r.GreekErrors)[k]+listed(truth.GreekErrors)[k], "%s by %s of %+v", greekNames[k], method.Name(), d)
			}
		})
	}
}

func TestGreeksBesideAnExerciseBoundary(t *testing.T) {
	const strike = 100
	random := rand.New(rand.NewPCG(8, 9))
	for range fewer(40) {
		rate, vol, expiry := 0.01+0.08*random.Float64(), 0.1+0.4*random.Float64(), 0.1+2*random.Float64()
		put := products.American(products.Put(strike), expiry)
		at := func(spot float64) solvers.Problem {
			return solvers.Problem{Contract: put, Market: market.BlackScholes(spot, rate, 0, vol)}
		}
		edge := price(t, at(strike), solvers.Settings{Boundaries: true}).Boundaries[0].Curve[0].Regions[0].Hi
		distance := math.Pow(10, -3.3+2*random.Float64())
		for _, spot := range []float64{edge * (1 + distance), edge * (1 - distance)} {
			truth := price(t, at(spot), solvers.Settings{Method: validate.Quadrature{}, Greeks: true, Tolerance: 1e-9})
			r := price(t, at(spot), solvers.Settings{Greeks: true})
			for k, got := range listed(r.Greeks) {
				assert.InDelta(t, listed(truth.Greeks)[k], got, listed(r.GreekErrors)[k]+listed(truth.GreekErrors)[k], "%s at %v of %v", greekNames[k], spot, edge)
			}
			// On the boundary theta is 0, so the pricing equation gives gamma.
			if gamma := 2 * rate * strike / (vol * vol * edge * edge); spot > edge && distance < 0.005 {
				assert.InEpsilon(t, gamma, r.Greeks.Gamma, 0.05)
				assert.InEpsilon(t, gamma, truth.Greeks.Gamma, 0.05)
				assert.Less(t, r.GreekErrors.Gamma, 0.05*gamma)
			}
		}
	}
}
