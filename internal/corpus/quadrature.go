package corpus

import (
	"math"
	"slices"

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
	for _, end := range append(slices.Sorted(slices.Values(knots)), hi) {
		if end = min(end, hi); end <= lo {
			continue
		}
		panels := max(math.Ceil((end-lo)/widest), 1)
		width := (end - lo) / panels
		for p := range int(panels) {
			for i, x := range gaussNodes {
				do(lo+width*(float64(p)+x), width*gaussWeights[i])
			}
		}
		lo = end
	}
}

// integrate returns the integral of a function that is smooth between the knots.
func integrate(f func(float64) float64, lo, hi float64, knots []float64) (sum float64) {
	eachNode(lo, hi, knots, math.Inf(1), func(x, weight float64) { sum += weight * f(x) })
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
