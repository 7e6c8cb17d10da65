package fd

import (
	"math"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
)

// clockLayer is the boundary layer at a Parisian level, as wide as the spot diffuses in a step. In it the
// error of the price is of the order 1.5, that of delta under 1, and that of gamma hardly falls, so
// their own levels can agree by luck. Delta shows best how strong the layer is.
type clockLayer struct {
	// width is in the spot. It is 0 unless the spot is within one stay's diffusion of a level.
	width float64
	// slope is what extrapolation leaves of the last change in delta.
	slope float64
	// inside says that the spot is within a few widths of the level.
	inside bool
}

// findClockLayer returns the boundary layer on a level, given its first period and the series of today's delta.
func findClockLayer(m *model.Model, first grid.Period, slopes *refine.Series) (l clockLayer) {
	const widths = 3
	for i := range m.Start().Triggers {
		b := &m.Start().Triggers[i].Barrier
		if b.Parisian == 0 {
			continue
		}
		in := func(t float64) float64 { return m.Moments.Deviation * math.Sqrt(t/m.Horizon) }
		if distance := math.Abs(math.Log(b.Level.At(0, 0) / m.Market.Spot)); distance < in(b.Parisian) {
			spread := in(first.Time(first.Steps - 1))
			l = clockLayer{spread * m.Market.Spot, slopes.Remainder(), l.inside || distance < widths*spread}
		}
	}
	return l
}

// price returns the scale of the layer's error in the price.
func (l clockLayer) price() float64 { return l.slope * l.width }

// greeks returns the scales of its errors in delta, gamma and theta, given the diffusion at the spot.
func (l clockLayer) greeks(diffusion float64) [3]float64 {
	if !l.inside {
		return [3]float64{}
	}
	gamma := l.slope / l.width
	return [...]float64{l.slope, gamma, diffusion * gamma}
}
