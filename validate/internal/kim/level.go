package kim

import (
	"math"
	"sync"

	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// levels are the polynomials tried in turn, each with the size of its quadrature rule.
var levels = [...]level{
	newLevel(5, 7), newLevel(8, 10), newLevel(12, 14), newLevel(18, 20),
	newLevel(26, 30), newLevel(36, 46), newLevel(50, 70), newLevel(72, 100),
}

// level returns the grid of one degree for a compression.
type level func(compression float64) *grid

// newLevel builds the grid that has no compression only once, since most options share it.
func newLevel(degree, points int) level {
	rule := sync.OnceValue(func() numeric.Rule { return numeric.Legendre(points) })
	shared := sync.OnceValue(func() *grid { return newGrid(degree, rule(), 0) })
	return func(compression float64) *grid {
		if compression == 0 {
			return shared()
		}
		return newGrid(degree, rule(), compression)
	}
}

// grid is the part of a collocation that does not depend on the market. Its times are
// shares of the horizon.
type grid struct {
	axis
	rule numeric.Rule
	// samples has the quadrature points of the equation at each node after the first.
	samples [][]sample
}

type sample struct {
	wait, root, weight float64   // root is √wait
	basis              []float64 // gives the depth after the wait from those at the nodes
}

func newGrid(degree int, rule numeric.Rule, compression float64) *grid {
	g := &grid{axis: newAxis(degree, compression), rule: rule, samples: make([][]sample, degree)}
	points := len(rule.Nodes)
	samples, bases := make([]sample, degree*points), make([]float64, degree*points*degree)
	memory := decaysRemembered / (decaysToLevelOff * compression)
	for i := range g.samples {
		life := g.life(i + 1)
		g.samples[i] = samples[i*points:][:points]
		for k, v := range rule.Nodes {
			wait, left, slope := substitute(life, v)
			if life > memory {
				wait, left, slope = memory*v*v, life-memory*v*v, 2*memory*v
			}
			g.samples[i][k] = sample{wait, math.Sqrt(wait), rule.Weights[k] * slope, bases[(i*points+k)*degree:][:degree]}
			g.basis(left, g.samples[i][k].basis)
		}
	}
	return g
}

// substitute divides a span into a wait and a remainder left = span·(1 − v²)³. Integrating in v removes the
// square-root singularities at both ends of an integral over the wait. The slope is d wait/dv.
func substitute(span, v float64) (wait, left, slope float64) {
	rest := 1 - v*v
	return span * v * v * (1 + rest + rest*rest), span * rest * rest * rest, 6 * span * v * rest * rest
}
