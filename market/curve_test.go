package market_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/market"
)

// steps returns a stepped curve from alternating times and values.
func steps(pairs ...float64) market.Curve {
	all := make([]market.Step, len(pairs)/2)
	for i := range all {
		all[i] = market.Step{Until: pairs[2*i], Value: pairs[2*i+1]}
	}
	return market.Stepped(all...)
}

func ratio(spot, t float64) float64 { return t / spot }

func TestAStepHoldsUpToAndIncludingItsTime(t *testing.T) {
	c := steps(0.5, 1, 2, 3)
	for time, want := range map[float64]float64{0: 1, 0.5: 1, math.Nextafter(0.5, 1): 3, 2: 3, 100: 3} {
		assert.Equal(t, want, c.At(time), "at %v", time)
	}
}

func TestCurvesDescribeThemselves(t *testing.T) {
	for name, c := range map[string]struct {
		curve         market.Curve
		atFour        float64
		flat, stepped bool
		dates         []float64
	}{
		"zero":    {market.Curve{}, 0, true, true, nil},
		"flat":    {market.Flat(0.25), 0.25, true, true, nil},
		"stepped": {steps(1, 0.5, 5, 0.75), 0.75, false, true, []float64{1, 5}},
		"smooth":  {market.Varying(math.Sqrt), 2, false, false, nil},
		"kinked":  {market.Varying(math.Sqrt, 3, 1), 2, false, false, []float64{1, 3}},
	} {
		// The unshifted curve comes last, to show that shifting left it alone.
		for _, shift := range []float64{0.125, 0} {
			curve, vol := c.curve.Shifted(shift), market.TermVol(c.curve).Shifted(shift)
			assert.Equal(t, c.atFour+shift, curve.At(4), name)
			assert.Equal(t, c.stepped, curve.PiecewiseConstant(), name)
			assert.Equal(t, c.dates, curve.Dates(), name)
			value, flat := curve.AsFlat()
			assert.Equal(t, c.flat, flat, name)
			if flat {
				assert.Equal(t, c.atFour+shift, value, name)
			}

			assert.Equal(t, c.atFour+shift, vol.At(100, 4), name)
			assert.Equal(t, c.stepped, vol.PiecewiseConstant(), name)
			assert.Equal(t, c.dates, vol.Dates(), name)
			assert.False(t, vol.VariesWithSpot(), name)
			_, flat = vol.AsFlat()
			assert.Equal(t, c.flat, flat, name)
		}
	}
}

func TestLocalVolatilitiesDescribeThemselves(t *testing.T) {
	for name, c := range map[string]struct {
		vol    market.Volatility
		want   float64
		steady bool
		dates  []float64
	}{
		"of the spot":      {market.SpotVol(math.Sqrt), 4, true, nil},
		"of spot and time": {market.LocalVol(ratio, 3, 1), 0.25, false, []float64{1, 3}},
	} {
		assert.Equal(t, c.want+0.375, c.vol.Shifted(0.5).Shifted(-0.125).At(16, 4), name)
		assert.Equal(t, c.want, c.vol.At(16, 4), name)
		assert.Equal(t, c.steady, c.vol.PiecewiseConstant(), name)
		assert.Equal(t, c.dates, c.vol.Dates(), name)
		assert.True(t, c.vol.VariesWithSpot(), name)
		_, flat := c.vol.AsFlat()
		assert.False(t, flat, name)
	}
}

func TestConstructorsCopyTheirSlices(t *testing.T) {
	pieces, dates := []market.Step{{Until: 1, Value: 0.5}}, []float64{3, 1}
	stepped, varying, local := market.Stepped(pieces...), market.Varying(math.Sqrt, dates...), market.LocalVol(ratio, dates...)
	assert.Equal(t, []float64{3, 1}, dates, "the caller's slice was sorted")
	clear(pieces)
	clear(dates)
	assert.Equal(t, 0.5, stepped.At(1))
	assert.Equal(t, []float64{1, 3}, varying.Dates())
	assert.Equal(t, []float64{1, 3}, local.Dates())
}
