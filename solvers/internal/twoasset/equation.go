package twoasset

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde/adi"
)

// equation is the pricing equation of two assets, in a frame. It serves one solve at a time.
type equation struct {
	pair
	frame *frame

	// In a frame that is not rotated, these have the first asset's volatility and drift at each node, at the time t.
	t            float64
	vols, drifts []float64
}

// Steady implements [adi.Equation].
func (e *equation) Steady() bool { return e.stepwise() }

// Line implements [adi.Equation].
func (e *equation) Line(t float64, x []float64, y float64, c *adi.Coefficients) {
	if kernel.FillRow(c.Decay, e.assets[0].Rate.At(0, t)); !e.frame.rotated {
		e.alongSpots(t, x, y, c)
		return
	}
	const rounding = 1e-9 // as a correlation
	drift, covariance := e.rates(t)
	_, speed := e.frame.at(t)
	inverse := e.frame.inverse
	first, second := covariance.times(inverse[0]), covariance.times(inverse[1])
	a, b := inverse.times(first), inverse.times(second)
	drift = inverse.times([2]float64{drift[0] - speed[0], drift[1] - speed[1]})
	kernel.FillRow(c.XX, max(a[0], 0)/2)
	kernel.FillRow(c.YY, max(b[1], 0)/2)
	kernel.FillRow(c.X, drift[0])
	kernel.FillRow(c.Y, drift[1])
	if math.Abs(a[1]) > rounding*(a[0]+b[1]) {
		kernel.FillRow(c.XY, a[1])
	}
}

// alongSpots is Line for a frame in which each coordinate is one log spot.
func (e *equation) alongSpots(t float64, x []float64, y float64, c *adi.Coefficients) {
	f := e.frame
	offset, _ := f.at(t)
	if t != e.t || len(e.vols) != len(x) {
		e.t, e.vols, e.drifts = t, slices.Grow(e.vols[:0], len(x))[:len(x)], slices.Grow(e.drifts[:0], len(x))[:len(x)]
		for i := range x {
			drift, vol := e.assets[0].LogDrift(f.spots[0]*math.Exp(offset[0]+f.axes[0][0]*x[i]), t)
			e.drifts[i], e.vols[i] = drift/f.axes[0][0], vol/f.axes[0][0]
		}
	}
	drift, vol := e.assets[1].LogDrift(f.spots[1]*math.Exp(offset[1]+f.axes[1][1]*y), t)
	vol /= f.axes[1][1]
	kernel.MulRow(c.XX, e.vols, e.vols)
	kernel.AffineRow(c.XX, 0.5, c.XX, 0)
	kernel.AffineRow(c.XY, e.correlation*vol, e.vols, 0)
	kernel.FillRow(c.YY, vol*vol/2)
	copy(c.X, e.drifts)
	kernel.FillRow(c.Y, drift/f.axes[1][1])
}

// shifts returns the cash dividends, as moves of the points of a frame that is not rotated.
func (p pair) shifts(f *frame) (all []adi.Shift) {
	for _, t := range f.starts[1:] {
		cash := [2]float64{p.assets[0].Cash(t), p.assets[1].Cash(t)}
		if cash == [2]float64{} {
			continue
		}
		offset, _ := f.at(t)
		all = append(all, adi.Shift{Time: t, Move: func(x, y []float64) {
			const least = 1e-12 // of the spot, which stands for 0
			for asset, z := range [...][]float64{x, y} {
				scale, paid := f.axes[asset][asset], cash[asset]/(f.spots[asset]*math.Exp(offset[asset]))
				for i := 0; i < len(z) && paid > 0; i++ {
					z[i] = kernel.Log(max(kernel.Exp(scale*z[i])-paid, least)) / scale
				}
			}
		}})
	}
	return all
}
