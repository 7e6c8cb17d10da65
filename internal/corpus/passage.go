package corpus

import (
	"math"
	"slices"
)

// corridor is a range of the log spot, which may be infinite.
type corridor struct{ lo, hi float64 }

var everywhere = corridor{math.Inf(-1), math.Inf(1)}

// closed returns c with its upper (sign 1) or lower (−1) end on a level.
func (c corridor) closed(sign, level float64) corridor {
	if sign > 0 {
		return corridor{c.lo, math.Log(level)}
	}
	return corridor{math.Log(level), c.hi}
}

// ends returns the spots at the finite ends.
func (c corridor) ends() (spots []float64) {
	for _, x := range [...]float64{c.lo, c.hi} {
		if !math.IsInf(x, 0) {
			spots = append(spots, math.Exp(x))
		}
	}
	return spots
}

// survival returns the chance that a Brownian bridge from x to y stays in c, by the method
// of images.
func (c corridor) survival(x, y, variance float64) float64 {
	width := c.hi - c.lo
	switch {
	case c == everywhere:
		return 1
	case min(x, y) <= c.lo || max(x, y) >= c.hi:
		return 0
	case math.IsInf(width, 0):
		return -math.Expm1(-2 * min((x-c.lo)*(y-c.lo), (x-c.hi)*(y-c.hi)) / variance)
	}
	sum, images := 0.0, math.Ceil(5*math.Sqrt(variance)/width)
	for k := -images; k <= images; k++ {
		shift := k * width
		sum += math.Exp(-2*shift*(shift+y-x)/variance) - math.Exp(-2*(shift+x-c.lo)*(shift+y-c.lo)/variance)
	}
	return sum
}

// atPassage returns today's value of an amount that is paid when the spot first meets a level,
// if that is before end. The amount is smooth in time but at the knots and at end. The drift
// must be in proportion to the variance.
func (w *world) atPassage(level, end float64, amount func(t float64) float64, knots ...float64) float64 {
	w.lacks(theta)
	distance := math.Log(level / w.spot)
	return integrate(func(t float64) float64 {
		mean, variance := w.moments(0, t)
		rate := math.Abs(distance) * math.Pow(w.vol.at(t)+w.bump.vol, 2) / variance * density(distance-mean, variance)
		if rate*end < 1e-15 {
			return 0
		}
		return rate * w.discount(0, t) * amount(t)
	}, 0, end, slices.Concat(knots, w.knots(), toward(0, end, 30), toward(end, -end/2, 22)))
}
