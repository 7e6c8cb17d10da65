package simulation

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
)

// corners returns a trigger at each kink or jump in the value of a state's open chances. A party may do best to act
// only there, and would lose by the square root of the step if it were asked only at the nodes. That loss is left
// to be measured if there are many, or for one beside another level, which the bridges would have to tell apart.
func (s *Simulation) corners(in *state) (all []trigger) {
	const most, beside = 6, 1e-3
	for _, spot := range in.breaks(within(s.model, 4)) {
		near := func(t trigger) bool {
			return t.schedule == nil && t.HasLevel() && t.exponential && math.Abs(t.logLevel-math.Log(spot)) < beside
		}
		if spot > 0 && !slices.ContainsFunc(in.triggers, near) && !slices.ContainsFunc(all, near) {
			t := s.newTrigger(model.Trigger{Barrier: boundary.Touching(spot), To: model.End}, nil)
			t.corner = true
			all = append(all, t)
		}
		if len(all) > most {
			return nil
		}
	}
	return all
}

// breaks returns the spots at which what an open chance pays has a kink or a jump, the levels of any state that it
// leads to, and the likely spots at which the holder's amounts cross the issuer's, as conversion does a call price.
func (in *state) breaks(likely boundary.Interval) (spots []float64) {
	var steady [3][]boundary.Func // by party
	add := func(by products.Party, f boundary.Func) {
		if !f.VariesInTime() && f.Variables() == nil {
			steady[by] = append(steady[by], f)
		}
		if breaks, _ := f.Breaks(); by == products.Issuer || !pastes(f) {
			spots = append(spots, breaks...)
		}
	}
	if in.Exercise.Continuous() {
		add(products.Holder, in.Exercise.Value)
	}
	if in.Cap.Continuous() {
		add(products.Issuer, in.Cap.Value)
	}
	for i := range in.triggers {
		t := &in.triggers[i]
		if !t.anyTime {
			continue
		}
		add(t.by, t.pay)
		for j := 0; t.then != nil && j < len(t.then.Triggers); j++ {
			b := &t.then.Triggers[j].Barrier
			if level, fixed := b.Level.AsConstant(); fixed && b.HasLevel() && !b.Discrete() {
				spots = append(spots, level)
			}
		}
	}
	for _, floor := range steady[products.Holder] {
		for _, ceiling := range steady[products.Issuer] {
			spots = append(spots, crossings(floor, ceiling, likely)...)
		}
	}
	return spots
}

// crossings returns spots at which one function passes another. Any that it misses costs only accuracy, which is measured.
func crossings(f, g boundary.Func, span boundary.Interval) (spots []float64) {
	const cells, halvings = 64, 50
	spot := func(cell float64) float64 { return span.Lo * math.Pow(span.Hi/span.Lo, cell/cells) }
	below := func(cell float64) bool { return f.At(spot(cell), 0) < g.At(spot(cell), 0) }
	for cell := range cells {
		lo, hi := float64(cell), float64(cell+1)
		if below(lo) == below(hi) {
			continue
		}
		for range halvings {
			if middle := (lo + hi) / 2; below(middle) == below(lo) {
				lo = middle
			} else {
				hi = middle
			}
		}
		spots = append(spots, spot(hi))
	}
	return spots
}
