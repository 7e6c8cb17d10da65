package simulation

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/products"
)

// corners returns a trigger at each kink or jump in the value of a state's open chances. A party may do best to act
// only there, and would lose by the square root of the step if it were asked only at the nodes. That loss is left
// to be measured if there are many, or for one beside another level, which the bridges would have to tell apart.
func (s *Simulation) corners(in *state) (all []trigger) {
	const most, beside = 6, 1e-3
	for _, spot := range in.breaks() {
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

// breaks returns the spots at which what an open chance pays has a kink or a jump, and the levels of any state that it leads to.
func (in *state) breaks() (spots []float64) {
	add := func(by products.Party, f boundary.Func) {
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
	return spots
}
