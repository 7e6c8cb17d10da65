package breaks

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
)

func TestFindsJumpsAndKinksWhereverTheyLie(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 600 {
		a := 1.1 + random.Float64()
		b := a + math.Pow(10, -3.2*random.Float64())
		for name, f := range map[string]func(float64) float64{
			"range":  func(x float64) float64 { return 8 * (step(x-a) - step(x-b)) },
			"spread": func(x float64) float64 { return min(max(math.Exp(x), math.Exp(a)), math.Exp(b)) },
			"mixed":  func(x float64) float64 { return math.Sin(x) + math.Abs(x-a) + step(x-b)/100 },
		} {
			found := Find(f, 1, 3.3, 4096)
			require.Len(t, found, 2, "%s at %v and %v", name, a, b)
			require.InDeltaSlice(t, []float64{a, b}, found, 1e-11, name)
		}
	}
}

func TestFindsNothingInSmoothFunctions(t *testing.T) {
	for name, f := range map[string]func(float64) float64{
		"constant":     func(float64) float64 { return 3 },
		"steep":        func(x float64) float64 { return math.Exp(20 * x) },
		"wavy":         func(x float64) float64 { return math.Sin(50 * x) },
		"cancellation": func(x float64) float64 { return 100*math.Exp((x-0.4)/100) - 100 },
	} {
		require.Empty(t, Find(f, 0, 1, 2048), name)
	}
}

func TestRoundingBesideAKinkIsNoBreak(t *testing.T) {
	found := Find(func(t float64) float64 { return max(97*math.Exp(0.13*t)-100, 0) }, 0, 1, 256)
	require.InDeltaSlice(t, []float64{math.Log(100.0/97) / 0.13}, found, 1e-10)
	require.Len(t, found, 1)
}

func TestASearchStopsAtItsLimit(t *testing.T) {
	require.LessOrEqual(t, len(Find(func(x float64) float64 { return math.Floor(900 * x) }, 0, 1, 8192)), Most+2)
}

func step(x float64) float64 {
	if x > 0 {
		return 1
	}
	return 0
}

func TestDeclareFindsABreakThatLastsForOnePeriod(t *testing.T) {
	s := Search{Lo: 10, Hi: 1000, Spot: 100, Horizon: 1}
	f := s.Declare(boundary.OfSpaceTime(func(x, t float64) float64 { return step(95-x)*step(0.4-t) + step(x-120-10*t) }))
	dates, _ := f.Dates()
	require.InDeltaSlice(t, []float64{0.4}, dates, 1e-11)
	places, _ := f.Breaks()
	require.Len(t, places, 1)
	require.InDelta(t, 95, places[0], 1e-9)
	_, moving := s.Breaks(f)
	require.True(t, moving)
}
