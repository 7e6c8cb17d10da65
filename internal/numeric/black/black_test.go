package black

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPricesOfHullsExample(t *testing.T) {
	// Spot 42, strike 40, rate 10%, vol 20%, six months: the put is 0.8086.
	forward := 42 * math.Exp(0.05)
	assert.InDelta(t, 0.8086, 42*Price(math.Log(40/forward), 0.2*math.Sqrt(0.5)), 1e-4)
}

func TestDeviationInvertsPriceFromAnyGuess(t *testing.T) {
	for _, s := range []float64{1e-3, 0.03, 0.4, 3} {
		for z := -20.0; z <= 20; z += 2.5 {
			for _, guess := range []float64{1e-6, s, 50} {
				assert.InEpsilon(t, s, Deviation(z*s, Price(z*s, s), guess), 1e-9, "%v deviations of %v", z, s)
			}
		}
	}
}
