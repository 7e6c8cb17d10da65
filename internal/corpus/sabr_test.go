package corpus

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

// The prices are those of the BENCHOP-SLV project (von Sydow and others 2019).
func TestSABRFormulasGiveThePublishedPrices(t *testing.T) {
	s := sabr{spot: 0.5, vol: math.Sqrt(0.5), beta: 0.5, nu: 0.4}
	for i, want := range []float64{0.2213832, 0.1938367, 0.1662408} {
		strike := 0.5 * math.Exp(0.1*math.Sqrt2*float64(i-1))
		assert.InDelta(t, want, max(s.spot-strike, 0)+s.uncorrelatedTimeValue(strike, 2), 2e-7)
	}
	normal := sabr{spot: 100, vol: 0.02, nu: 0.4}
	assert.InEpsilon(t, normal.uncorrelatedTimeValue(101, 1), normal.normalTimeValue(1, 1), 1e-9)
}
