package solvers_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/sample"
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
	sample.Each(5, fewer(80), func(d sample.Terms) {
		p := d.Problem(d.American().KnockIn(d.Barrier()))
		want := listed(price(t, p, solvers.Settings{Method: validate.Quadrature{}, Greeks: true}).Greeks)
		for k, got := range listed(price(t, p, solvers.Settings{Greeks: true}).Greeks) {
			assert.InDelta(t, want[k], got, greekLimits[k], "%s of %+v", greekNames[k], d)
		}
	})
}

func TestAVanillasGammaIsNeverNegative(t *testing.T) {
	sample.Each(6, fewer(200), func(d sample.Terms) {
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
