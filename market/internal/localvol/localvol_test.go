package localvol

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/internal/numeric/black"
)

const spot = 100

// growing is the carry of a spot that grows at a constant rate.
func growing(rate float64) Carry {
	return Carry{At: func(t float64) (forward, gross float64) { return spot * math.Exp(rate*t), spot * math.Exp(rate*t) }}
}

// paying is the carry of a spot with no drift and one cash dividend.
func paying(time, amount float64) Carry {
	return Carry{Dates: []float64{time}, At: func(t float64) (forward, gross float64) {
		if t < time {
			return spot, spot
		}
		return spot - amount, spot
	}}
}

// quoted returns a smile of seven strikes at each expiry.
func quoted(vol func(strike, expiry float64) float64, expiries ...float64) (smiles []Smile) {
	for _, expiry := range expiries {
		s := Smile{Expiry: expiry}
		for i := -3.0; i <= 3; i++ {
			strike := spot * math.Exp(0.12*i*math.Sqrt(expiry))
			s.Strikes, s.Vols = append(s.Strikes, strike), append(s.Vols, vol(strike, expiry))
		}
		smiles = append(smiles, s)
	}
	return smiles
}

func flat(vol float64) func(_, _ float64) float64 { return func(_, _ float64) float64 { return vol } }

func allVols(smiles []Smile) (vols []float64) {
	for _, s := range smiles {
		vols = append(vols, s.Vols...)
	}
	return vols
}

// stepped returns the surface that has one volatility in each period.
func stepped(d *design, vols ...float64) *Surface {
	var coefficients []float64
	for i, b := range d.bases {
		coefficients = append(coefficients, slices.Repeat([]float64{math.Log(vols[i])}, b.size())...)
	}
	return d.surface(coefficients)
}

func call(forward, strike, deviation float64) float64 {
	return forward*black.Price(math.Log(strike/forward), deviation) + max(forward-strike, 0)
}

func impliedByCall(price, forward, strike, expiry float64) float64 {
	return black.Deviation(math.Log(strike/forward), (price-max(forward-strike, 0))/forward, 0.2) / math.Sqrt(expiry)
}

func TestDupireConvergesToBlackAtSecondOrder(t *testing.T) {
	// The volatility is 30% for half a year, and then 20%.
	rootMeanSquare := func(_, expiry float64) float64 { return math.Sqrt((0.09*0.5 + 0.04*(expiry-0.5)) / expiry) }
	smiles, carry := quoted(rootMeanSquare, 0.5, 2), growing(0.04)
	d := newDesign(smiles, carry)
	var errs []float64
	for _, split := range []int{1, 2, 4} {
		vols := newDupire(smiles, carry, d.layout, split).impliedVols(stepped(d, 0.3, 0.2), nil)
		errs = append(errs, floats.Distance(vols, allVols(smiles), math.Inf(1)))
	}
	assert.InDelta(t, 2, math.Log2(errs[0]/errs[1]), 0.15)
	assert.InDelta(t, 2, math.Log2(errs[1]/errs[2]), 0.15)
	assert.Less(t, errs[2], 1e-4)
}

func TestDupireAllowsForACashDividend(t *testing.T) {
	const vol, paidAt, amount = 0.25, 0.4, 6
	// The truth is Black's price after the dividend, averaged over the lognormal spot before it.
	smiles := quoted(func(strike, expiry float64) float64 {
		const dz = 0.05
		before, price := vol*math.Sqrt(paidAt), 0.0
		for z := -8.0; z < 8; z += dz {
			after := spot*math.Exp(before*z-before*before/2) - amount
			price += call(after, strike, vol*math.Sqrt(expiry-paidAt)) * math.Exp(-z*z/2) * dz / math.Sqrt(2*math.Pi)
		}
		return impliedByCall(price, spot-amount, strike, expiry)
	}, 1)
	carry := paying(paidAt, amount)
	d := newDesign(smiles, carry)
	assert.InDeltaSlice(t, allVols(smiles), newDupire(smiles, carry, d.layout, 8).impliedVols(stepped(d, vol), nil), 2e-5)
}

func TestTheJacobianIsTheDerivativeOfTheVols(t *testing.T) {
	const h = 1e-5
	smiles, carry := quoted(flat(0.25), 0.5, 1), paying(0.7, 3)
	d, random := newDesign(smiles, carry), rand.New(rand.NewPCG(1, 2))
	x := slices.Clone(d.guess)
	for i := range x {
		x[i] += 0.2 * random.NormFloat64()
	}
	solver, jacobian := newDupire(smiles, carry, d.layout, 1), mat.NewDense(len(allVols(smiles)), len(x), nil)
	solver.impliedVols(d.surface(d.guess), jacobian) // which must leave nothing behind
	solver.impliedVols(d.surface(x), jacobian)
	for j := range x {
		bumped := func(by float64) []float64 {
			moved := slices.Clone(x)
			moved[j] += by
			return solver.impliedVols(d.surface(moved), nil)
		}
		slopes := bumped(h)
		floats.Sub(slopes, bumped(-h))
		floats.Scale(1/(2*h), slopes)
		assert.InDeltaSlice(t, slopes, mat.Col(nil, j, jacobian), 1e-8, "coefficient %d", j)
	}
}

// If S + shift is lognormal with volatility vol, the local volatility is vol·(S + shift)/S, and a call
// is Black's on the shifted forward and strike.
func TestAFitRecoversAShiftedLognormal(t *testing.T) {
	const vol, shift = 0.15, 60
	smiles := quoted(func(strike, expiry float64) float64 {
		return impliedByCall(call(spot+shift, strike+shift, vol*math.Sqrt(expiry)), spot, strike, expiry)
	}, 0.5, 1.5)
	fit, err := New(smiles, growing(0), Arbitrage(smiles, growing(0)))
	require.NoError(t, err)
	assert.InDeltaSlice(t, allVols(smiles), fit.Vols, 2e-5)
	assert.Equal(t, []float64{0.5}, fit.Dates())
	for _, s := range smiles {
		for _, at := range s.Strikes[1:6] {
			assert.InEpsilon(t, vol*(at+shift)/at, fit.At(at, s.Expiry), 5e-3, "spot %v, time %v", at, s.Expiry)
		}
	}
}

func TestAFlatSmileThatIsMovedStaysFlat(t *testing.T) {
	smiles := quoted(flat(0.2), 1)
	fit, err := New(smiles, growing(0.02), Arbitrage(smiles, growing(0.02)))
	require.NoError(t, err)
	moved := fit.Moved(0.01, growing(0.03))
	for _, strike := range smiles[0].Strikes {
		assert.InDelta(t, 0.2, fit.At(strike, 0.5), 1e-4)
		assert.InDelta(t, 0.21, moved.At(strike, 0.5), 5e-4)
	}
}

func TestAWildQuoteHardlyMovesTheFitAwayFromIt(t *testing.T) {
	smiles := quoted(flat(0.2), 1)
	smiles[0].Vols[1] = 0.5
	fit, err := New(smiles, growing(0), Arbitrage(smiles, growing(0)))
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{0.2, 0.2, 0.2, 0.2}, fit.Vols[3:], 1e-3)
}

func TestArbitrageNamesTheLegsOfEachSpread(t *testing.T) {
	three := func(expiry float64, vols ...float64) Smile { return Smile{expiry, []float64{90, 100, 110}, vols} }
	for name, c := range map[string]struct {
		smiles []Smile
		want   [][]string
	}{
		"a skew":          {[]Smile{three(1, 0.24, 0.2, 0.18), three(2, 0.22, 0.2, 0.19)}, [][]string{{"", "", ""}, {"", "", ""}}},
		"a concave smile": {[]Smile{three(1, 0.2, 0.24, 0.2)}, [][]string{{butterfly, butterfly, butterfly}}},
		"a rising call":   {[]Smile{{1, []float64{100, 110}, []float64{0.1, 0.3}}}, [][]string{{vertical, vertical}}},
		"less variance at one strike": {
			[]Smile{three(1, 0.2, 0.2, 0.2), three(1.1, 0.2, 0.2, 0.185)}, [][]string{{"", "", calendar}, {"", "", calendar}},
		},
		"less variance between strikes": {
			[]Smile{{1, []float64{100}, []float64{0.3}}, {1.1, []float64{95, 105}, []float64{0.2, 0.2}}}, [][]string{{calendar}, {calendar, calendar}},
		},
	} {
		assert.Equal(t, c.want, Arbitrage(c.smiles, growing(0)), name)
	}
}

// A mixture of lognormals with one forward is a martingale, so its prices have no arbitrage.
func TestArbitrageFindsNoneInAMixtureOfLognormals(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		low, high, share := 0.1+0.1*random.Float64(), 0.2+0.4*random.Float64(), random.Float64()
		carry := growing(0.1 * (random.Float64() - 0.5))
		smiles := quoted(func(strike, expiry float64) float64 {
			forward, _ := carry.At(expiry)
			price := share*call(forward, strike, low*math.Sqrt(expiry)) + (1-share)*call(forward, strike, high*math.Sqrt(expiry))
			return impliedByCall(price, forward, strike, expiry)
		}, 0.25, 0.26, 1)
		require.Equal(t, make([]string, 21), slices.Concat(Arbitrage(smiles, carry)...))
	}
}
