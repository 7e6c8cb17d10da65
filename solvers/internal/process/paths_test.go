package process

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// By Lévy and Khintchine's formula, the sum X of the jumps up to a time t has E[exp(uX)] = exp(λt(E[exp(uJ)] − 1)).
func TestDrawnJumpsAreACompoundPoissonProcess(t *testing.T) {
	const paths, intensity, expiry = 40_000, 1.5, 2.0
	for law, moment := range map[market.JumpSize]func(u float64) float64{
		market.Merton{Mean: -0.1, Vol: 0.2}:                         func(u float64) float64 { return math.Exp(-0.1*u + 0.02*u*u) },
		market.Kou{UpProbability: 0.3, UpMean: 0.1, DownMean: 0.15}: func(u float64) float64 { return 0.3/(1-0.1*u) + 0.7/(1+0.15*u) },
	} {
		jumpy := market.BlackScholes(100, 0, 0, 0.2)
		jumpy.Jumps = market.Jumps{Intensity: intensity, Size: law}
		m, err := model.Compile(products.European(products.Put(100), expiry), jumpy)
		require.NoError(t, err)
		p, random := Of(m), rand.New(rand.NewPCG(1, 2))
		for _, c := range []struct{ u, until float64 }{{1, expiry}, {-1, expiry}, {2, 0.5}} {
			var jumps []Jump
			mean, orderly := 0.0, true
			for range paths {
				jumps = p.AppendJumps(jumps[:0], random)
				sum, last := 0.0, len(jumps)-1
				for i, j := range jumps[:last] {
					if orderly = orderly && j.Time < min(jumps[i+1].Time, expiry); j.Time <= c.until {
						sum += j.Size
					}
				}
				mean, orderly = mean+math.Exp(c.u*sum)/paths, orderly && math.IsInf(jumps[last].Time, 1)
			}
			exact := func(u float64) float64 { return math.Exp(intensity * c.until * (moment(u) - 1)) }
			assert.InDelta(t, exact(c.u), mean, 4*math.Sqrt((exact(2*c.u)-exact(c.u)*exact(c.u))/paths), "%+v %+v", law, c)
			assert.True(t, orderly)
		}
	}
}
