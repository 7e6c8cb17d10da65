package corpus

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// The Gauss-Legendre rule on [0, 1]. It integrates a normal density over three of its
// deviations to rounding.
var gaussNodes, gaussWeights = func() (x, w [12]float64) {
	quad.Legendre{}.FixedLocations(x[:], w[:], 0, 1)
	return x, w
}()

// eachNode visits the nodes and weights of a composite rule from lo to hi, whose panels
// end on the knots and are no wider than widest.
func eachNode(lo, hi float64, knots []float64, widest float64, do func(x, weight float64)) {
	ends := panelEnds(lo, hi, knots, widest)
	for p, end := range ends[1:] {
		for i, x := range gaussNodes {
			do(ends[p]+(end-ends[p])*x, (end-ends[p])*gaussWeights[i])
		}
	}
}

// integrate returns the integral of a function that is smooth between the knots.
func integrate(f func(float64) float64, lo, hi float64, knots []float64) (sum float64) {
	eachNode(lo, hi, knots, math.Inf(1), func(x, weight float64) { sum += weight * f(x) })
	return sum
}

// adaptively is integrate for a function that may be steep between the knots too. It halves each
// panel until that changes nothing.
func adaptively(f func(float64) float64, lo, hi float64, knots []float64) (sum float64) {
	const share, mostHalvings = 1e-9, 6
	ends, size := panelEnds(lo, hi, knots, math.Inf(1)), 0.0
	var halved func(lo, hi, whole float64, depth int) float64
	halved = func(lo, hi, whole float64, depth int) float64 {
		middle := (lo + hi) / 2
		left, right := integrate(f, lo, middle, nil), integrate(f, middle, hi, nil)
		if math.Abs(left+right-whole) <= share*size || depth == mostHalvings {
			return left + right
		}
		return halved(lo, middle, left, depth+1) + halved(middle, hi, right, depth+1)
	}
	wholes := make([]float64, len(ends)-1)
	for i := range wholes {
		wholes[i] = integrate(f, ends[i], ends[i+1], nil)
		size += math.Abs(wholes[i])
	}
	for i, whole := range wholes {
		sum += halved(ends[i], ends[i+1], whole, 0)
	}
	return sum
}

// toward returns knots that close in on a place from a signed distance, for an integrand
// that is singular or steep there.
func toward(place, from float64, halvings int) []float64 {
	knots := make([]float64, halvings+1)
	for i := range knots {
		knots[i] = place + math.Ldexp(from, -i)
	}
	return knots
}

// about returns knots that resolve a bump or a ramp of the given width.
func about(place, width float64) []float64 {
	knots := []float64{place}
	for _, k := range [...]float64{1, 2, 3, 4, 6, 9, 14, 22, 36} {
		knots = append(knots, place-k*width, place+k*width)
	}
	return knots
}

// root returns the place between lo and hi at which f loses the sign that it has at lo.
func root(f func(float64) float64, lo, hi float64) float64 {
	positive := f(lo) > 0
	for range 44 {
		if middle := (lo + hi) / 2; f(middle) > 0 == positive {
			lo = middle
		} else {
			hi = middle
		}
	}
	return (lo + hi) / 2
}

func normal(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

func density(x, variance float64) float64 {
	return math.Exp(-x*x/(2*variance)) / math.Sqrt(2*math.Pi*variance)
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
