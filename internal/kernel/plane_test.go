package kernel

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

// planeResults runs every loop of a Plane on seeded values, with lines of n nodes.
func planeResults(k Plane, n int) (results [][]float64) {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	fill := func(values []float64) []float64 {
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return values
	}
	line := func() []float64 { return fill(make([]float64, n+2)) }
	along := make([]Weights, n/Block)
	for i := range along {
		for side := range 3 {
			fill(along[i].First[side][:])
			fill(along[i].Second[side][:])
			fill(along[i].Mixed[side][:])
		}
	}
	across := Across{0.3, -1.7, [3]float64(line()), [3]float64(line())}
	applied, combined, projected, change, multiplier := line(), line(), line(), line(), line()
	k.Apply(applied[:n], line(), line(), line(), line(), along, &across)
	k.Combine(combined[:n], 0.7, combined, -1.3, line())
	floor, ceiling := line(), line()
	floor[0], ceiling[1] = math.Inf(-1), math.Inf(1)
	k.Project(projected[:n], change, multiplier, line(), floor, ceiling, 0.1, 17)

	rows, scattered := make([]Row, n), make([]float64, Lanes*(n+1))
	k.Gather(rows, fill(make([]float64, Lanes*(n+3))), n+3)
	k.Scatter(rows, scattered, n+1)
	return [][]float64{applied, combined, projected, change, multiplier, scattered, rows[n-1][:], rows[1][:]}
}

func TestPlaneGivesTheBitsOfItsTwin(t *testing.T) {
	for _, n := range []int{4, 8, 44} {
		assert.Equal(t, planeResults(Plane{Portable: true}, n), planeResults(Plane{}, n), "%d nodes", n)
	}
}
