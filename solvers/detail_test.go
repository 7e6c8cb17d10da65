package solvers_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

func exerciseCurve(t *testing.T, c products.Contract, m market.Market) boundary.Curve {
	t.Helper()
	r, err := solvers.Price(t.Context(), c, m, solvers.Settings{Boundaries: true})
	require.NoError(t, err)
	require.Len(t, r.Boundaries, 1)
	return r.Boundaries[0].Curve
}

func exercisedAt(curve boundary.Curve) boundary.Curve {
	return slices.DeleteFunc(curve, func(c boundary.Contact) bool { return len(c.Regions) == 0 })
}

// criticalSpot returns where exercise is worth as much as a European option with some life
// left, on a spot that has dropped.
func criticalSpot(t *testing.T, held formula.Terms, drop, lo, hi float64) float64 {
	for range 50 {
		spot := (lo + hi) / 2
		held.Spot = spot - drop
		value, err := formula.BlackScholes(held)
		require.NoError(t, err)
		if exercised := held.Payoff().At(spot, 0) > value; exercised == (held.Type == formula.Call) {
			hi = spot
		} else {
			lo = spot
		}
	}
	return lo
}

func TestACallIsExercisedOnlyOnTheEveOfADividend(t *testing.T) {
	m := market.BlackScholes(100, 0.05, 0, 0.25)
	m.Dividends = []market.Dividend{{Time: 0.75, Amount: 3}}
	curve := exercisedAt(exerciseCurve(t, products.American(products.Call(100), 1), m))
	require.Len(t, curve, 1)
	require.Len(t, curve[0].Regions, 1)
	held := formula.Terms{Type: formula.Call, Strike: 100, Expiry: 0.25, Rate: 0.05, Vol: 0.25}
	assert.Equal(t, 0.75, curve[0].T)
	assert.InDelta(t, criticalSpot(t, held, 3, 100, 200), curve[0].Regions[0].Lo, 0.1)
	assert.Equal(t, math.Inf(1), curve[0].Regions[0].Hi)
}

func TestABermudanIsExercisedOnItsDates(t *testing.T) {
	curve := exerciseCurve(t, products.Bermudan(products.Put(100), 1, 0.25, 0.5), market.BlackScholes(100, 0.05, 0, 0.3))
	require.Len(t, curve, 2)
	held := formula.Terms{Type: formula.Put, Strike: 100, Expiry: 0.5, Rate: 0.05, Vol: 0.3}
	assert.Equal(t, []float64{0.25, 0.5}, []float64{curve[0].T, curve[1].T})
	assert.InDelta(t, criticalSpot(t, held, 0, 10, 100), curve[1].Regions[0].Hi, 0.01)
}

func TestExerciseThatGainsNothingIsNoBoundary(t *testing.T) {
	free := market.BlackScholes(100, 0, 0, 0.3)
	assert.Empty(t, exercisedAt(exerciseCurve(t, products.American(products.Put(100), 1), free)))
	assert.Empty(t, exercisedAt(exerciseCurve(t, products.Bermudan(products.Call(100), 1, 0.5, 0.99), free)))
}

func TestABoundaryResumesAsSoonAsAWindowCloses(t *testing.T) {
	put, m := products.American(products.Put(100), 1), market.BlackScholes(100, 0.05, 0.02, 0.3)
	curve := exerciseCurve(t, put.KnockOut(boundary.DownTo(80).During(0.3, 0.6)), m)
	eve := slices.IndexFunc(curve, func(c boundary.Contact) bool { return c.T == 0.6 })
	require.Equal(t, 0.6, curve[eve+1].T)
	assert.Empty(t, curve[eve].Regions)
	kim, err := formula.SolveKim(formula.Terms{Type: formula.Put, Spot: 100, Strike: 100, Expiry: 0.4, Rate: 0.05, Yield: 0.02, Vol: 0.3}, 0)
	require.NoError(t, err)
	exact, err := kim.Boundary(0.4)
	require.NoError(t, err)
	assert.InEpsilon(t, exact, curve[eve+1].Regions[0].Hi, 1e-3)
}

func TestProfileAndSurfaceMatchTheClosedForm(t *testing.T) {
	terms := formula.Terms{Type: formula.Call, Spot: 100, Strike: 100, Expiry: 1, Rate: 0.05, Yield: 0.02, Vol: 0.3}
	for _, growth := range []float64{0, 0.1} {
		exact := func(spot, now float64) float64 {
			later := terms
			later.Spot, later.Expiry = spot, terms.Expiry-now
			value, err := formula.ReinerRubinstein(later, formula.In, boundary.DownTo(90*math.Exp(growth*now)).Growing(growth), 0)
			require.NoError(t, err)
			return value
		}
		c := products.European(terms.Payoff(), 1).KnockIn(boundary.DownTo(90).Growing(growth))
		span := boundary.Interval{Lo: 60, Hi: 170}
		r, err := solvers.Price(t.Context(), c, terms.Market(), solvers.Settings{Profile: true, Surface: true, Span: span})
		require.NoError(t, err)
		assert.LessOrEqual(t, r.Profile[0].Spot, span.Lo)
		assert.GreaterOrEqual(t, r.Profile[len(r.Profile)-1].Spot, span.Hi)
		for _, p := range r.Profile {
			assert.InDelta(t, exact(p.Spot, 0), p.Value, 1e-4, "growth %v, spot %v", growth, p.Spot)
		}
		for _, now := range []float64{0, 0.33, 0.8} {
			for _, spot := range []float64{60, 85, 105, 170} {
				assert.InDelta(t, exact(spot, now), r.Surface.At(spot, now), 3e-3, "growth %v, spot %v, time %v", growth, spot, now)
			}
		}
	}
}

func TestASurfaceDoesNotOvershootBesideAJump(t *testing.T) {
	c := products.American(products.Put(100), 1).KnockOut(boundary.DownTo(90))
	r, err := solvers.Price(t.Context(), c, market.BlackScholes(100, 0.05, 0.02, 0.3), solvers.Settings{Surface: true})
	require.NoError(t, err)
	for spot := 88.0; spot < 92; spot += 0.01 {
		assert.InDelta(t, 5, r.Surface.At(spot, 0.5), 5, "spot %v", spot)
	}
}

func TestACallForcesConversionFromItsPrice(t *testing.T) {
	redemption := boundary.OfSpace(func(s float64) float64 { return max(100, s) }).WithBreaks(100)
	bond := &products.State{
		Name: "bond", Payoff: redemption, Coupon: boundary.Constant(2),
		Exercise: &boundary.Obstacle{Value: products.Call(0)}, Cap: &boundary.Obstacle{Value: redemption},
	}
	today := exerciseCurve(t, products.Contract{Expiry: 3, Start: bond}, market.BlackScholes(90, 0.04, 0, 0.3))[0]
	require.Len(t, today.Regions, 1)
	assert.InDelta(t, 100, today.Regions[0].Lo, 0.01)
}
