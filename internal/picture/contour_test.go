package picture

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestRegionHasTheAreaAndTheEdgeOfARing(t *testing.T) {
	var xs []float64
	for i := range 101 {
		xs = append(xs, float64(i-50)/20)
	}
	heights := make([][]float64, len(xs))
	for i, y := range xs {
		for _, x := range xs {
			heights[i] = append(heights[i], 0.51-math.Abs(math.Hypot(x, y)-1.5))
		}
	}
	heights[0][0] = math.NaN()
	ring, area, length := Region(xs, xs, heights), 0.0, 0.0
	for _, polygon := range ring.Shade {
		for k, p := range polygon {
			q := polygon[(k+1)%len(polygon)]
			area += (p.X*q.Y - q.X*p.Y) / 2
		}
	}
	for edge := ring.Points; len(edge) > 0; edge = edge[3:] {
		length += math.Hypot(edge[1].X-edge[0].X, edge[1].Y-edge[0].Y)
	}
	assert.InEpsilon(t, math.Pi*(2.01*2.01-0.99*0.99), area, 1e-3)
	assert.InEpsilon(t, 2*math.Pi*(2.01+0.99), length, 1e-3)
}
