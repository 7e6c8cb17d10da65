package refine

import "math"

// The Greeks. Those from Vega on are differences of two solves.
const (
	Delta = iota
	Gamma
	Theta
	Vega
	Rho
	Greeks // how many there are
)

// Greek holds the evidence from which the error of one Greek is estimated.
type Greek struct {
	Which  int
	Kind   Kind
	Series Series
	// Roughness and Layer are those fields of a [Level], converted to this Greek's units.
	Roughness, Layer float64
	// Floor bounds the error that refinement does not show.
	Floor float64
}

// Error estimates the error of the series' GuardedLimit under the given weights. They are larger than a
// price's, since one series can look converged by chance and a Greek has no neighbouring probes to compare
// with.
func (g *Greek) Error(w *GreekWeights) float64 {
	s, widening := &g.Series, w.Read[g.Kind]
	if g.Which >= Vega {
		widening = w.Bumped[g.Kind]
	}
	difference, correction := s.Remainder(), math.Abs(s.correction())
	err := max(difference*orderPenalty(difference, correction, w.Difference, w.LowOrder), w.Correction*correction, w.Older*math.Abs(s[1]-s[2]))
	rough := w.Roughness[g.Which] * g.Roughness
	if g.Kind >= Irregular {
		rough *= w.Irregular
	}
	return max(widening*err, rough, w.Layer[g.Which]*g.Layer) + g.Floor
}
