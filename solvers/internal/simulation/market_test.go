package simulation

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/process"
)

func prepared(t *testing.T, c products.Contract, in market.Market) *Simulation {
	t.Helper()
	m, err := model.Compile(c, in)
	require.NoError(t, err)
	s, err := New(Setup{Model: m, Steps: 8})
	require.NoError(t, err)
	return s
}

// mean returns that of a quantity over the paths, with no control variate.
func mean(t *testing.T, s *Simulation, quantity int) Measured {
	t.Helper()
	tally, err := s.Run(t.Context(), 0, 4096)
	require.NoError(t, err)
	n := float64(tally.Pairs)
	return Measured{tally.mean[quantity], math.Sqrt(tally.products[quantity][quantity]) / n}
}

func TestTheSpotHasItsForwardAndTheControlHasNoMean(t *testing.T) {
	for name, edit := range map[string]func(*market.Market){
		"constant vol": func(*market.Market) {},
		"local vol": func(m *market.Market) {
			m.Vol = market.SpotVol(func(spot float64) float64 { return 3 / math.Sqrt(spot) })
		},
		"two factors": func(m *market.Market) {
			m.Vol = market.HestonVol(market.Heston{V0: 0.09, Kappa: 1, Theta: 0.04, Xi: 0.8, Rho: -0.7})
		},
		"jumps": func(m *market.Market) {
			m.Jumps = market.Jumps{Intensity: 1, Size: market.Merton{Mean: -0.1, Vol: 0.1}}
		},
	} {
		m := market.BlackScholes(100, 0.05, 0.02, 0.3)
		m.Dividends = []market.Dividend{{Time: 0.4, Amount: 4}}
		edit(&m)
		s := prepared(t, products.European(products.Call(1e-9), 1), m)
		value, control := mean(t, s, ofValue), mean(t, s, ofUnderlying)
		assert.InDelta(t, (100*math.Exp(0.03)-4*math.Exp(0.03*0.6))*math.Exp(-0.05), value.Mean, 4*value.Error, name)
		assert.InDelta(t, 0, control.Mean, 4*control.Error, name)
		assert.Less(t, value.Error, 0.3, name)
	}
}

func TestASchemeMayAbsorbTheSpot(t *testing.T) {
	const hazard = 0.5
	put := products.European(products.Put(100), 1)
	for name, c := range map[string]products.Contract{"put": put, "knock-in": put.KnockIn(boundary.DownTo(50))} {
		s := prepared(t, c, market.BlackScholes(100, 0, 0, 0.3))
		s.construction.factors = 2
		s.market.scheme.Advance = func(step process.Step) process.Move {
			if step.Random.ExpFloat64() < hazard*step.Length {
				return process.Move{LogSpot: math.Inf(-1), VarianceRate: 0.01}
			}
			return process.Move{LogSpot: step.LogSpot + hazard*step.Length, VarianceRate: 0.01}
		}
		value, control := mean(t, s, ofValue), mean(t, s, ofUnderlying)
		assert.InDelta(t, -100*math.Expm1(-hazard), value.Mean, 4*value.Error, name)
		assert.InDelta(t, 0, control.Mean, 4*control.Error, name)
	}
}
