package formula_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

func daiKwokCall(spot float64) formula.Terms {
	return terms(formula.Call, spot, 100, 1, 0.1, 0.09, 0.3)
}

// randomKnockIn draws a call or put with an up or down barrier.
func randomKnockIn(random *rand.Rand) (formula.Terms, boundary.Barrier) {
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*random.Float64() }
	t := terms(formula.Type(2*random.IntN(2)-1), between(70, 140), 100, between(0.1, 2), between(0.01, 0.1), between(0.01, 0.1), between(0.15, 0.5))
	if random.IntN(2) == 0 {
		return t, boundary.UpTo(t.Spot * between(1.01, 1.4))
	}
	return t, boundary.DownTo(t.Spot * between(0.7, 0.99))
}

func TestExerciseBoundary(t *testing.T) {
	expiring, perpetual, err := formula.BoundaryLimits(daiKwokCall(100))
	require.NoError(t, err)
	assert.InDelta(t, 111.11, expiring, 0.005)
	assert.InDelta(t, 207.59, perpetual, 0.005)

	k := must(formula.SolveKim(daiKwokCall(100), 0))
	assert.InDelta(t, expiring, must(k.Boundary(0)), 1e-12)
	assert.InDelta(t, 162.75, must(k.Boundary(1)), 0.005)
	assert.InDelta(t, 0.1256, k.CriticalLife(130), 5e-5)
	assert.Zero(t, k.CriticalLife(110))
	require.ErrorContains(t, second(k.Boundary(2)), "life")

	long := daiKwokCall(100)
	long.Expiry = 500
	assert.InDelta(t, perpetual, must(must(formula.SolveKim(long, 0)).Boundary(500)), 1e-4)
	require.ErrorContains(t, second(k.Value(long)), "shorter life")
}

func TestLongLivedPutIsThePerpetualOne(t *testing.T) {
	for _, c := range [][3]float64{{0.08, 0, 0.2}, {0.05, 0.09, 0.6}, {0.05, -0.02, 0.1}, {0.1, 0.1, 0.03}, {0.05, 0, 1e-3}} {
		put := terms(formula.Put, 100, 100, 600, c[0], c[1], c[2])
		_, level, err := formula.BoundaryLimits(put)
		require.NoError(t, err)
		got := must(must(formula.SolveKim(put, 0)).Value(put))
		assert.InDelta(t, (100-level)*math.Pow(100/level, -level/(100-level)), got.Price, min(got.Error, 1e-6), "%v", c)
	}
}

func TestEachDaiKwokFormulaHoldsJustWhereItSays(t *testing.T) {
	random, exact := rand.New(rand.NewPCG(3, 4)), map[string]int{}
	for range 60 {
		option, b := randomKnockIn(random)
		k := must(formula.SolveKim(option, 0))
		truth := must(formula.FirstPassage(option, b, k)).Price
		haug, reflected := must(formula.Haug(option, b, k)), must(formula.DaiKwokReflection(option, b, k))
		exercised := must(formula.DaiKwokExercise(option, b))
		for _, e := range []formula.Estimate{haug, reflected, exercised, must(formula.DaiKwokSplit(option, b, k)), must(formula.DaiKwok(option, b, k))} {
			if e.Exact {
				exact[e.Formula]++
				assert.InDelta(t, truth, e.Price, 1e-7, "%s on %+v", e.Formula, option)
			}
		}
		assert.LessOrEqual(t, exercised.Price, truth+1e-7)
		assert.GreaterOrEqual(t, reflected.Price, truth-1e-7)
		assert.GreaterOrEqual(t, haug.Price, reflected.Price-1e-7)
	}
	assert.Len(t, exact, 5)
}

func TestHugeReflectionPowerFallsBackToTheIntegral(t *testing.T) {
	option := terms(formula.Call, 120, 100, 2, 0.01, 0.1, 0.01)
	e := must(formula.DaiKwok(option, boundary.DownTo(100), nil))
	assert.Equal(t, "Dai-Kwok eq. 7", e.Formula)
	assert.Less(t, e.Error, 1e-4)
	require.ErrorContains(t, second(formula.Haug(option, boundary.DownTo(100), nil)), "reflection power")
}

func TestChainReflectsToASingleKnockIn(t *testing.T) {
	got := must(formula.HanJeonKang(daiKwokCall(100), []boundary.Barrier{boundary.UpTo(110), boundary.DownTo(95)}, nil))
	assert.InDelta(t, 2.4457008, got.Price, 1e-7)
	single := must(formula.Haug(daiKwokCall(121), boundary.DownTo(95), nil))
	assert.InDelta(t, math.Pow(1.1, 2*(0.01-0.045)/0.09)*single.Price, got.Price, 1e-8)
}

func TestGaussRuleHasTheMomentsOfTheDensity(t *testing.T) {
	option, b := terms(formula.Put, 100, 100, 0.5, 0.06, 0, 0.2), boundary.DownTo(90)
	for _, nodes := range []int{2, 5, 40} {
		times, weights, err := formula.GaussRule(option, b, nodes)
		require.NoError(t, err)
		require.Len(t, times, nodes)
		var mass, discounted float64
		for i, w := range weights {
			mass, discounted = mass+w, discounted+w*math.Exp(-option.Rate*times[i])
		}
		assert.InDelta(t, must(formula.HitProbability(option, b)), mass, 1e-13)
		assert.InDelta(t, must(formula.OneTouch(option, b)), discounted, 1e-10)
	}
}

func TestAitSahliaConvergesForAllFourKinds(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 16 {
		option, b := randomKnockIn(random)
		k := must(formula.SolveKim(option, 0))
		truth := must(formula.DaiKwok(option, b, k)).Price
		assert.InDelta(t, truth, must(formula.AitSahlia(option, b, 2, formula.Ju{})).Price, 0.03)
		assert.InDelta(t, truth, must(formula.AitSahlia(option, b, 40, k)).Price, 2e-6)
	}
}

func TestJuApproachesTheIntegralEquation(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	worst := map[int]float64{}
	for range 20 {
		option, _ := randomKnockIn(random)
		truth := must(must(formula.SolveKim(option, 0)).Value(option)).Price
		for _, pieces := range []int{0, 1, 4, 16} {
			worst[pieces] = max(worst[pieces], math.Abs(must(formula.Ju{Pieces: pieces}.Value(option)).Price-truth))
		}
	}
	assert.Less(t, worst[0], 0.005)
	assert.Less(t, worst[1], 0.1)
	// The boundary starts like a square root, which holds the order to 3/2.
	assert.InDelta(t, 1.5, math.Log(worst[4]/worst[16])/math.Log(4), 0.15)
}

func TestHedgeParametersMatchTheReferenceBook(t *testing.T) {
	for _, row := range reference.Rows("greeks") {
		trigger, m := row.Problem.Contract.Start.Triggers[0], row.Problem.Market
		slope, strike, _ := trigger.Then.Payoff.AsRamp()
		rate, yield, vol, _ := m.AsBlackScholes(0)
		option := terms(formula.Type(slope), m.Spot, strike, row.Problem.Contract.Expiry, rate, yield, vol)
		h := must(formula.AitSahliaHedge(option, trigger.Barrier, nil))
		assert.InDelta(t, row.Expected, h.Price, row.Accuracy, row.ID)
		assert.InDelta(t, cell(row, "expected_delta"), h.Delta, 1e-6, row.ID)
		assert.InDelta(t, cell(row, "expected_gamma"), h.Gamma, 1e-6, row.ID)
		assert.InDelta(t, cell(row, "expected_theta"), h.Theta, 1e-4, row.ID)
	}
}

func TestHedgeParametersSettleNextToTheBarrier(t *testing.T) {
	at := func(spot float64) formula.Hedge {
		return must(formula.AitSahliaHedge(daiKwokCall(spot), boundary.DownTo(130), nil))
	}
	near, nearer := at(130.01), at(130.001)
	assert.InDelta(t, near.Delta-0.009*near.Gamma, nearer.Delta, 1e-6)
	assert.InDelta(t, near.Gamma, nearer.Gamma, 1e-5)
}

func TestJunKuBelowTheStrike(t *testing.T) {
	put := terms(formula.Put, 100, 105, 0.5, 0.05, 0, 0.3)
	for level, bounds := range map[float64][]float64{102: {5.30511, 3.73690, 2.48092, 1.35331}, 104: {4.49782, 3.10697, 1.98651, 0.99743}} {
		for i, want := range bounds {
			b := boundary.UpTo(level).During(0.1*float64(i+1), 0)
			assert.InDelta(t, want, must(formula.BestPolicy(put, b, 0)).Price, 1e-5)
			// A holder who never exercises has the European option.
			assert.InDelta(t, must(formula.HeynenKat(put, formula.In, b, 0)), must(formula.JunKu(put, b, 1e-3)), 1e-12)
		}
	}
}

func TestIngersollIsTheLimitOfJunKuAndALowerBound(t *testing.T) {
	for b, option := range map[float64]formula.Terms{110: terms(formula.Put, 100, 100, 1, 0.06, 0.01, 0.3), 90: terms(formula.Call, 100, 85, 1, 0.01, 0.06, 0.3)} {
		barrier := boundary.UpTo(b)
		if option.Type == formula.Call {
			barrier = boundary.DownTo(b)
		}
		best := must(formula.BestPolicy(option, barrier, 0))
		assert.InDelta(t, best.Price, must(formula.Ingersoll(option, barrier, best.Level)), 1e-14)
		assert.InDelta(t, best.Price, must(formula.JunKu(option, barrier.During(1e-4, 0), best.Level)), 1e-10)
		assert.InDelta(t, best.Price, must(formula.BestPolicy(option, barrier, 2000)).Price, 1e-5)
		truth := must(formula.DaiKwok(option, barrier, nil)).Price
		assert.Less(t, best.Price, truth)
		assert.Greater(t, best.Price, 0.99*truth)
	}
}

func cell(row reference.Row, column string) float64 { return row.Number(column) }

func TestBestOfNLevelsIsAsPrinted(t *testing.T) {
	put, b := terms(formula.Put, 100, 105, 0.5, 0.05, 0, 0.3), boundary.UpTo(106).During(0.2, 0)
	for levels, printed := range map[int]float64{10: 2.5264, 30: 2.5350, 50: 2.5349, 100: 2.5349, 500: 2.5351} {
		assert.InDelta(t, printed, must(formula.BestPolicy(put, b, levels)).Price, 5e-5, "V(%d)", levels)
	}
}

func TestAnyMethodCanBeTheAmericanPart(t *testing.T) {
	call, chain := daiKwokCall(140.5), []boundary.Barrier{boundary.UpTo(150), boundary.DownTo(110)}
	formulas := []func(formula.American) (formula.Estimate, error){
		func(a formula.American) (formula.Estimate, error) { return formula.Haug(call, boundary.DownTo(99), a) },
		func(a formula.American) (formula.Estimate, error) {
			return formula.DaiKwok(call, boundary.DownTo(110), a)
		},
		func(a formula.American) (formula.Estimate, error) {
			return formula.DaiKwok(call, boundary.DownTo(130), a)
		},
		func(a formula.American) (formula.Estimate, error) {
			return formula.FirstPassage(call, boundary.DownTo(130), a)
		},
		func(a formula.American) (formula.Estimate, error) {
			return formula.AitSahlia(call, boundary.DownTo(130), 4, a)
		},
		func(a formula.American) (formula.Estimate, error) { return formula.HanJeonKang(call, chain, a) },
	}
	for _, s := range []solvers.Settings{{Tolerance: 1e-3}, {Method: solvers.Binomial{}, Steps: 400}, {Method: solvers.Trinomial{}, Steps: 400}} {
		for _, f := range formulas {
			want, got := must(f(nil)), must(f(formula.ByMethod(t.Context(), s)))
			assert.InDelta(t, want.Price, got.Price, min(got.Error, 1e-3), "%s on %+v", got.Formula, s)
			assert.Equal(t, want.Exact, got.Exact)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, second(formulas[3](formula.ByMethod(ctx, solvers.Settings{}))), context.Canceled)
}

func TestHedgeParametersMatchDifferencesForAllFourKinds(t *testing.T) {
	for _, kind := range []formula.Type{formula.Call, formula.Put} {
		for _, b := range []boundary.Barrier{boundary.UpTo(115), boundary.DownTo(88)} {
			price := func(spot, expiry float64) float64 {
				return must(formula.FirstPassage(terms(kind, spot, 100, expiry, 0.06, 0.07, 0.3), b, nil)).Price
			}
			h, up, down := must(formula.AitSahliaHedge(terms(kind, 100, 100, 1, 0.06, 0.07, 0.3), b, nil)), price(100.1, 1), price(99.9, 1)
			assert.InDelta(t, (up-down)/0.2, h.Delta, 2e-6)
			assert.InDelta(t, (up-2*price(100, 1)+down)/0.01, h.Gamma, 1e-6)
			assert.InDelta(t, (price(100, 0.998)-price(100, 1.002))/0.004, h.Theta, 1e-4)
		}
	}
}
