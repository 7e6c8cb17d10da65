package kim_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/validate/internal/kim"
	"github.com/tripline-quant/tripline/validate/internal/law"
)

// The hardest boundaries have a yield just above the rate, and so a sharp turn soon after their start.
func TestErrorCoversAFinerBoundary(t *testing.T) {
	const fine = 1e-10
	random, puts := rand.New(rand.NewPCG(3, 4)), 300
	if testing.Short() {
		puts = 30
	}
	spread := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, random.Float64()) }
	for range puts {
		rate, life := spread(1e-3, 0.3), spread(0.01, 20)
		yields := [...]float64{0, rate, rate * spread(1, 1.3), rate * spread(0.3, 3), -spread(1e-3, 0.05)}
		m := law.NewMarket(rate, yields[random.IntN(len(yields))], spread(0.03, 1.5))
		want, err := kim.Solve(m, -1, life, fine)
		require.NoError(t, err)
		got, err := kim.SolveToday(m, -1, life, kim.Tolerance)
		require.NoError(t, err)
		assert.LessOrEqual(t, got.Error(1, 1), kim.Tolerance, "%+v for %v", m, life)
		for _, deviations := range []float64{0.01, 0.1, 0.4, 0.7, 1.5, 3} {
			spot := math.Exp(want.LogLevel(life) + deviations*m.Vol*math.Sqrt(life))
			a, _ := want.Value(spot, 1, life, fine/10)
			b, _ := got.Value(spot, 1, life, fine/10)
			assert.InDelta(t, a, b, got.Error(spot, 1)+fine, "%+v for %v at %v", m, life, spot)
		}
	}
}

func TestThePremiumResolvesTheBoundarysTurn(t *testing.T) {
	const life, tol = 2.5, 1e-10
	for _, yield := range []float64{0.0625, 0.065, 0.068, 0.075} {
		b, err := kim.SolveToday(law.NewMarket(0.06, yield, 0.4), -1, life, kim.Tolerance)
		require.NoError(t, err)
		for spot := 0.5; spot < 2; spot += 0.001 {
			want, _ := b.Value(spot, 1, life, tol/100)
			got, _ := b.Value(spot, 1, life, tol)
			assert.InDelta(t, want, got, 10*tol, "yield %v, spot %v", yield, spot)
		}
	}
}
