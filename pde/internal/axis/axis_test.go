package axis

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

// at interpolates f through the nodes, starting the search at the node near.
func at(p *Interpolant, f func(float64) float64, value float64, near int) (sum float64) {
	var s Stencil
	p.Around(&s, value, near)
	for k, weight := range s.Weights[:s.Count] {
		sum += weight * f(p.Nodes[s.First+k])
	}
	return sum
}

func TestEachPieceReproducesItsOwnQuintic(t *testing.T) {
	pieces := [][]float64{{1, 1.2, 1.7, 2, 2.1, 2.6, 3}, {3.5, 4, 4.2, 5, 5.5, 6}}
	r := rand.New(rand.NewPCG(1, 2))
	for _, log := range []bool{false, true} {
		p := New(pieces, log)
		f := func(v float64) float64 { return math.Copysign(1, v-3.2) * (1 + math.Pow(p.place(v)-0.4, 5)) }
		for range 200 {
			piece := pieces[r.IntN(2)]
			value := piece[0] + r.Float64()*(piece[len(piece)-1]-piece[0])
			assert.InEpsilon(t, f(value), at(p, f, value, r.IntN(Count(pieces)+2)), 1e-11)
		}
	}
}

func TestOutsideThePiecesNoPolynomialIsExtrapolated(t *testing.T) {
	p, square := New([][]float64{{0, 1, 2}, {3}, {4, 5, 6}}, false), func(v float64) float64 { return v * v }
	for value, want := range map[float64]float64{
		-2: -2, 8: 58, // on the chord of the two end nodes
		2.9: 4, 3.1: 16, // at the end of the longer piece
		3 - 1e-9: 9, 3 + 1e-9: 9,
	} {
		assert.InDelta(t, want, at(p, square, value, 0), 1e-12, "at %v", value)
	}
}
