package cutcell_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/pde/adi/internal/cutcell"
)

type function = func(x, y float64) float64

func rows(f function) cutcell.Func {
	return func(x, y, values []float64) {
		for i := range values {
			values[i] = f(x[i], y[i])
		}
	}
}

func atNodes(nodes []float64, f function) (values []float64) {
	for _, y := range nodes {
		for _, x := range nodes {
			values = append(values, f(x, y))
		}
	}
	return values
}

// averaged returns f at the nodes of a square mesh, averaged along the zeros of some switches.
func averaged(nodes []float64, f function, switches ...function) []float64 {
	var c cutcell.Cells
	c.Reset(nodes, nodes)
	for _, g := range switches {
		c.Cut(rows(g), atNodes(nodes, g), 0)
	}
	values := atNodes(nodes, f)
	c.Average(rows(f), values)
	return values
}

// gaussianMean returns the trapezoidal sum of f, averaged, times a standard normal density, on a mesh of n cells.
func gaussianMean(n int, f function, switches ...function) (sum float64) {
	const reach = 7
	nodes, h := make([]float64, n+1), 2*reach/float64(n)
	for i := range nodes {
		nodes[i] = h*float64(i) - reach
	}
	density := atNodes(nodes, func(x, y float64) float64 { return math.Exp(-(x*x+y*y)/2) / (2 * math.Pi) })
	for node, value := range averaged(nodes, f, switches...) {
		sum += h * h * value * density[node]
	}
	return sum
}

func normal(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func bit(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func TestTheErrorOfAJumpAndAKinkThatCrossIsRegularWhereverTheyFall(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		sin, cos := math.Sincos(2 * math.Pi * random.Float64())
		a, b := 2*random.Float64()-1, 2*random.Float64()-1
		jump := func(x, y float64) float64 { return math.Exp(0.3*(cos*x+sin*y)) - math.Exp(0.3*a) }
		kink := func(x, y float64) float64 { return cos*y - sin*x - b }
		f := func(x, y float64) float64 { return bit(jump(x, y) >= 0) * (1 + max(kink(x, y), 0)) }
		truth := normal(-a) * (1 + math.Exp(-b*b/2)/math.Sqrt(2*math.Pi) - b*normal(-b))
		coarse, fine := gaussianMean(128, f, jump, kink, jump), gaussianMean(256, f, jump, kink, jump)
		require.InDelta(t, truth, (4*fine-coarse)/3, 1e-5, "a %v, b %v, cos %v", a, b, cos)
	}
}

func TestACircleIsAveragedToSecondOrder(t *testing.T) {
	circle := func(x, y float64) float64 { return 1.3 - x*x - y*y }
	f, truth := func(x, y float64) float64 { return bit(circle(x, y) >= 0) }, 1-math.Exp(-1.3/2)
	assert.InDelta(t, 4, (gaussianMean(128, f, circle)-truth)/(gaussianMean(256, f, circle)-truth), 0.2)
}

func TestACurveAcrossWhichTheFunctionIsSmoothChangesNothing(t *testing.T) {
	nodes, f := []float64{0, 0.3, 0.5, 1, 1.2}, func(x, y float64) float64 { return math.Exp(x - 2*y) }
	assert.InDeltaSlice(t, atNodes(nodes, f), averaged(nodes, f, func(x, y float64) float64 { return x + y*y - 0.9 }), 2e-4)
}

func TestRootsAreFoundAlongEachEdge(t *testing.T) {
	f := func(x, y float64) float64 { return math.Exp(x) - 2 - y }
	edges := []cutcell.Edge{{To: cutcell.Point{X: 1}}, {From: cutcell.Point{X: 3, Y: 1}, To: cutcell.Point{Y: 1}}}
	for i, e := range edges {
		edges[i].AtFrom, edges[i].AtTo = f(e.From.X, e.From.Y), f(e.To.X, e.To.Y)
	}
	new(cutcell.Roots).Find(rows(f), edges, 1e-10)
	assert.InDelta(t, math.Ln2, edges[0].Root, 1e-9)
	assert.InDelta(t, 1-math.Log(3)/3, edges[1].Root, 1e-9)
}
