package simulation

import (
	"math"
	"math/rand/v2"
)

// A bridge is taken to miss a level that it touches with a probability below exp(−remote).
const remote = 23

// bridge is the Brownian bridge of the log spot from the cursor to a later point. By the reflection principle,
// a bridge from a to b with the variance v passes a level m with the probability exp(−2(m − a)(m − b)/v).
type bridge struct {
	*cursor
	varianceRate float64
	random       *rand.Rand
}

// mayTouch reports whether the bridge can touch a level, given the level's logarithm at the two ends.
func (b *bridge) mayTouch(to point, start, end float64) bool {
	return 2*(b.now.x-start)*(to.x-end) <= remote*b.varianceRate*(to.t-b.now.t)
}

// at draws the bridge's point at a time.
func (b *bridge) at(to point, t float64) point {
	share := (t - b.now.t) / (to.t - b.now.t)
	deviation := math.Sqrt(max(0, b.varianceRate*share*(to.t-t)))
	return point{t, b.now.x + share*(to.x-b.now.x) + deviation*b.random.NormFloat64()}
}

// extreme returns the log spot, above for side 1 or below for −1, that the bridge passes with the probability exp(−e).
func (b *bridge) extreme(to point, side, e float64) float64 {
	rise := to.x - b.now.x
	return (b.now.x + to.x + side*math.Sqrt(rise*rise+2*b.varianceRate*(to.t-b.now.t)*e)) / 2
}

// touches draws whether a bridge of a given length touches a level that it starts x above and ends y above.
func (b *bridge) touches(x, y, length float64) bool {
	return !(x*y > 0 && b.random.ExpFloat64()*(b.varianceRate*length) < 2*x*y)
}

// firstPassage draws the time that such a bridge takes to touch the level, given that it does. If that is a share u of
// its length, u/(1 − u) is inverse Gaussian with the mean |x/y| and the shape x²/variance. Michael, Schucany and Haas's
// method (1976) is used to draw the reciprocal, which stays finite when y is 0.
func (b *bridge) firstPassage(x, y, length float64) float64 {
	if x == 0 {
		return 0
	}
	z := b.random.NormFloat64()
	m, k := math.Abs(y/x), z*z*(b.varianceRate*length)/(2*x*x)
	reciprocal := m + k + math.Sqrt(k*(k+2*m))
	if b.random.Float64()*(reciprocal+m) > reciprocal {
		reciprocal = m * m / reciprocal
	}
	return length * (1 / (1 + reciprocal))
}
