package fd

import (
	"math"

	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde/adi"
)

// variance is the second factor of a plan, with its coarsest mesh.
//
// The nodes are (width·sinh(j·spacing))² for j below lines. Their cells shrink quadratically
// toward 0, as package adi wants, and today's variance is on one unless it is all but 0.
type variance struct {
	market.Heston
	width, spacing float64
	lines          int
	typical, top   float64 // roots of variances
}

// newVariance plans a mesh that the variance leaves with no more than about the given chance.
func newVariance(h market.Heston, horizon, chance float64) variance {
	const usualLines, leastVol = 10, 1e-4
	life := remembered(h.Kappa, horizon)
	mean := (h.V0*life + h.Theta*(horizon-life)) / horizon
	highest := max(h.V0, h.V0+(h.Theta-h.V0)*h.Kappa*life)
	// The root of the variance spreads like a reverting normal variable with half its Xi.
	z := math.Sqrt(-2*math.Log(chance)) - 1 // the end absorbs nothing, so reaching it costs little
	typical := max(math.Sqrt(mean), leastVol)
	top := max(math.Sqrt(highest)+z*h.Xi/2*math.Sqrt(life), 1.5*math.Sqrt(highest), typical)
	v := variance{Heston: h, typical: typical, top: top}
	v.divide(usualLines)
	return v
}

// divide gives the coarsest mesh so many lines.
func (v *variance) divide(lines int) {
	v.lines, v.width = lines, v.typical
	last, top := float64(v.lines)-0.5, v.top
	v.spacing = math.Asinh(top/v.width) / last
	root := math.Sqrt(v.V0)
	if node := math.Round(math.Asinh(root/v.width) / v.spacing); node > 0 {
		// With today's variance on that node, the spacing is what reaches the top.
		lo, hi := v.spacing/2, v.spacing*2
		for range 20 {
			if v.spacing = (lo + hi) / 2; root*math.Sinh(last*v.spacing) < top*math.Sinh(node*v.spacing) {
				lo = v.spacing
			} else {
				hi = v.spacing
			}
		}
		v.width = root / math.Sinh(node*v.spacing)
	}
}

// remembered returns the integral of exp(−kappa·t) over a time.
func remembered(kappa, t float64) float64 {
	if kappa == 0 {
		return t
	}
	return -math.Expm1(-kappa*t) / kappa
}

// nodes returns the variances of a level of refinement.
func (v *variance) nodes(level int) []float64 {
	y := make([]float64, v.lines<<level)
	for j := range y {
		root := v.width * math.Sinh(math.Ldexp(float64(j)*v.spacing, -level))
		y[j] = root * root
	}
	return y
}

func factorOf(h market.Heston) adi.Factor {
	return adi.Factor{
		Scale:       func(v float64) float64 { return v },
		Diffusion:   func(v float64) float64 { return h.Xi * h.Xi * v / 2 },
		Drift:       func(v float64) float64 { return h.Kappa * (h.Theta - v) },
		Correlation: h.Rho,
	}
}
