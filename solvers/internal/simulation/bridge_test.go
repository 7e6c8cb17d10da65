package simulation

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Each test draws the end of a Brownian motion and then something of the bridge to it, which must have the motion's own law.
func TestBridgesHaveTheLawsOfBrownianMotion(t *testing.T) {
	const n, vol, length, distance = 20_000, 0.3, 2.0, 0.25
	b := bridge{cursor: &cursor{}, varianceRate: vol * vol}
	// passes is the reflection principle: the probability of travelling a distance by a time.
	passes := func(distance, t float64) float64 { return math.Erfc(distance / (vol * math.Sqrt(2*t))) }
	for name, c := range map[string]struct {
		draw func(end point) float64
		law  func(float64) float64
	}{
		"first passage": {
			func(end point) float64 {
				if !b.touches(distance, distance+end.x, length) {
					return math.Inf(1)
				}
				return b.firstPassage(distance, distance+end.x, length)
			},
			func(t float64) float64 { return passes(distance, t) },
		},
		"last passage, by Lévy's arcsine law": {
			func(end point) float64 { return length - b.firstPassage(end.x, 0, length) },
			func(t float64) float64 { return 2 / math.Pi * math.Asin(math.Sqrt(t/length)) },
		},
		"maximum": {
			func(end point) float64 { return b.extreme(end, 1, b.random.ExpFloat64()) },
			func(x float64) float64 { return 1 - passes(x, length) },
		},
		"minimum": {
			func(end point) float64 { return b.extreme(end, -1, b.random.ExpFloat64()) },
			func(x float64) float64 { return passes(-x, length) },
		},
		"increment from a point within": {
			func(end point) float64 { return end.x - b.at(end, 0.5).x },
			func(x float64) float64 { return passes(-x, length-0.5) / 2 },
		},
	} {
		b.random = rand.New(rand.NewPCG(3, 4))
		sample := make([]float64, n)
		for i := range sample {
			sample[i] = c.draw(point{length, vol * math.Sqrt(length) * b.random.NormFloat64()})
		}
		slices.Sort(sample)
		worst, finite := 0.0, 0
		for ; finite < n && !math.IsInf(sample[finite], 1); finite++ {
			worst = max(worst, math.Abs(c.law(sample[finite])-float64(finite)/n))
		}
		assert.Less(t, worst, 1.95/math.Sqrt(n), "%s: Kolmogorov and Smirnov's test at 0.1%%", name)
		assert.Greater(t, finite, n/2, name)
	}
}

func TestABridgeIsTakenToMissOnlyWhatItAlmostNeverTouches(t *testing.T) {
	b, end := bridge{cursor: &cursor{}, varianceRate: 0.04}, point{1, 0.1}
	for level := -2.0; level < 2; level += 0.01 {
		probability := math.Exp(-2 * level * (level - end.x) / 0.04)
		assert.Equal(t, probability > 1e-10, b.mayTouch(end, level, level), "level %v", level)
	}
}
