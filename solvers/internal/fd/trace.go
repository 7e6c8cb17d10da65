package fd

import (
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// heldTrace keeps back from a trace the last figures of a refinement on the base axis. They lack the
// axis's correction, and so cannot yet be compared with the truth.
type heldTrace struct {
	refine.Trace
	price  refine.Sequence
	greeks [refine.Greeks]refine.Greek
}

func (h *heldTrace) Price(_ float64, s refine.Sequence) { h.price = s }

func (h *heldTrace) Greek(_ float64, g refine.Greek) { h.greeks[g.Which] = g }

// release shows the trace a finished estimate. What the axis has added to each error becomes part of its floor.
func (h *heldTrace) release(e *pricing.Estimate) {
	h.price.Last.Floor += e.Error - h.price.Error(&refine.Fitted)
	if h.Trace.Price(e.Price, h.price); e.Greeks == nil {
		return
	}
	listed := func(g *pricing.Greeks) []float64 { return []float64{g.Delta, g.Gamma, g.Theta, g.Vega, g.Rho} }
	for i, g := range h.greeks {
		g.Floor += listed(e.GreekErrors)[i] - g.Error(&refine.Fitted.Greek)
		h.Trace.Greek(listed(e.Greeks)[i], g)
	}
}
