// Package numeric holds the scalar numerics of the closed forms: normal
// probabilities in log space, adaptive quadrature, roots and maxima. It shares
// nothing with the engines that the closed forms check.
package numeric

import (
	"math"
	"slices"
)

const (
	// Rounding is the relative error that floating point leaves in a short sum of
	// special functions.
	Rounding = 1e-14
	// Tolerance is the tolerance of the integrals in a price, as a share of the spot.
	Tolerance = 1e-10
	// NegligibleMass is a probability too small to add to any price.
	NegligibleMass = 1e-30
)

// maxSplits bounds the work of one integral.
const maxSplits = 200

// The positive nodes of the 21-point Gauss-Kronrod rule on [−1, 1], with its
// weights and those of the 10-point Gauss rule inside it.
var kronrod = [...]struct{ node, weight, gauss float64 }{
	{0.995657163025808081, 0.011694638867371874, 0},
	{0.973906528517171720, 0.032558162307964727, 0.066671344308688138},
	{0.930157491355708226, 0.054755896574351996, 0},
	{0.865063366688984511, 0.075039674810919953, 0.149451349150580593},
	{0.780817726586416897, 0.093125454583697606, 0},
	{0.679409568299024406, 0.109387158802297642, 0.219086362515982044},
	{0.562757134668604683, 0.123491976262065851, 0},
	{0.433395394129247191, 0.134709217311473326, 0.269266719309996355},
	{0.294392862701460198, 0.142775938577060081, 0},
	{0.148874338981631211, 0.147739104901338491, 0.295524224714752870},
}

const kronrodCentre = 0.149445554002916906

type panel struct{ lo, hi, value, absErr float64 }

func newPanel(f func(float64) float64, lo, hi float64) panel {
	mid, half := (lo+hi)/2, (hi-lo)/2
	fine, coarse := kronrodCentre*f(mid), 0.0
	for _, k := range &kronrod {
		pair := f(mid-half*k.node) + f(mid+half*k.node)
		fine += k.weight * pair
		coarse += k.gauss * pair
	}
	return panel{lo, hi, half * fine, half * math.Abs(fine-coarse)}
}

// Integrate returns the integral of f from lo to hi and a cautious estimate of
// its error, which exceeds tol if the work limit came first. The breaks are points
// at which f has a kink or a narrow feature; those out of range are ignored.
func Integrate(f func(float64) float64, lo, hi float64, breaks []float64, tol float64) (value, absErr float64) {
	if !(lo < hi) {
		return 0, 0
	}
	ends := Partition(lo, hi, breaks)
	panels := make([]panel, 0, len(ends)+8)
	for i := 1; i < len(ends); i++ {
		panels = append(panels, newPanel(f, ends[i-1], ends[i]))
	}
	for splits := 0; ; splits++ {
		value, absErr = 0, 0
		worst := 0
		for i, p := range panels {
			value, absErr = value+p.value, absErr+p.absErr
			if p.absErr > panels[worst].absErr {
				worst = i
			}
		}
		if !(absErr > max(tol, Rounding*math.Abs(value))) {
			return value, absErr
		}
		if splits == maxSplits {
			return value, 10 * absErr // the rules have not converged, so their difference is unreliable
		}
		p := panels[worst]
		panels[worst] = newPanel(f, p.lo, (p.lo+p.hi)/2)
		panels = append(panels, newPanel(f, (p.lo+p.hi)/2, p.hi))
	}
}

// Partition returns lo, the distinct breaks between lo and hi, and hi, ascending.
func Partition(lo, hi float64, breaks []float64) []float64 {
	ends := append(make([]float64, 0, len(breaks)+2), lo, hi)
	for _, m := range breaks {
		if m > lo && m < hi {
			ends = append(ends, m)
		}
	}
	slices.Sort(ends)
	return slices.Compact(ends)
}

// IntegrateTime is [Integrate] from 0 to span for a function that behaves like
// a power of the square root of the distance to either end. It substitutes
// t = span·sin²θ.
func IntegrateTime(f func(t float64) float64, span float64, breaks []float64, tol float64) (value, absErr float64) {
	if !(span > 0) {
		return 0, 0
	}
	return Integrate(func(angle float64) float64 {
		sin, cos := math.Sincos(angle)
		return f(span*sin*sin) * 2 * span * sin * cos
	}, 0, math.Pi/2, Angles(span, breaks), tol)
}

// Angles returns the θ at which span·sin²θ equals each of the breaks inside (0, span).
func Angles(span float64, breaks []float64) []float64 {
	angles := make([]float64, 0, len(breaks))
	for _, m := range breaks {
		if m > 0 && m < span {
			angles = append(angles, math.Asin(math.Sqrt(m/span)))
		}
	}
	return angles
}

// Rule is a quadrature rule.
type Rule struct{ Nodes, Weights []float64 }

// Legendre returns the n-point Gauss-Legendre rule on [0, 1], by Newton's method
// on the polynomial's recurrence. It does not use gonum's tables, in which
// (as of v0.17.0) the 26-point rule is wrong.
func Legendre(n int) Rule {
	r := Rule{make([]float64, n), make([]float64, n)}
	for i := range n {
		x, slope := -math.Cos(math.Pi*(float64(i)+0.75)/(float64(n)+0.5)), 0.0
		for range 6 {
			value, before := x, 1.0
			for k := 2.0; k <= float64(n); k++ {
				value, before = ((2*k-1)*x*value-(k-1)*before)/k, value
			}
			slope = float64(n) * (before - x*value) / ((1 - x) * (1 + x))
			x -= value / slope
		}
		r.Nodes[i], r.Weights[i] = (1+x)/2, 1/((1-x)*(1+x)*slope*slope)
	}
	return r
}
