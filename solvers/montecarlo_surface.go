package solvers

import (
	"context"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/simulation"
	"github.com/tripline-quant/tripline/products"
)

// deliver solves for the surface of each state with a right, and for a coarser one
// by which to judge it.
func (s *sampler) deliver(ctx context.Context) error {
	s.model.Delivered, s.surfaceError = map[*products.State]simulation.Delivery{}, 0
	for _, state := range s.model.Contract.States() {
		if !hasRight(state) {
			continue
		}
		var surfaces [2]*Surface
		for i, nodes := range [...]int{s.nodes / 2, s.nodes} {
			r, err := Price(ctx, products.Contract{Expiry: s.model.Contract.Expiry, Start: state}, s.model.Market,
				Settings{Nodes: nodes, Steps: nodes / 2, Surface: true, Span: s.span, Workers: 1})
			if err != nil {
				return err
			}
			if surfaces[i] = withWideDates(r.Surface); nodes == s.nodes {
				s.surfaceError = max(s.surfaceError, r.Error)
			}
			s.work.NodeSteps += r.Work.NodeSteps
		}
		s.model.Delivered[state] = func(spot, t float64) (value, gap float64) {
			value = surfaces[1].At(spot, t)
			return value, value - surfaces[0].At(spot, t)
		}
	}
	return nil
}

// withWideDates returns a surface on which the value of each date holds for all the
// times that count as that date, and no longer. The value on a date has the rights
// and triggers of that date in it, so the value just after is extrapolated from the
// next two times.
func withWideDates(s *Surface) *Surface {
	wide, last := &Surface{Spots: s.Spots}, len(s.Times)-1
	add := func(t float64, values []float64) {
		wide.Times, wide.Values = append(wide.Times, t), append(wide.Values, values)
	}
	near := grid.SameDate * s.Times[last]
	for i, t := range s.Times {
		isDate := i == 0 || s.Times[i-1] == t
		if !isDate || i+2 > last || s.Times[i+1] <= t+near || s.Times[i+2] == s.Times[i+1] {
			add(t, s.Values[i])
			continue
		}
		opens := t
		if n := len(wide.Times); n > 1 {
			opens = max(t-near, wide.Times[n-2])
			wide.Times[n-1] = opens
		}
		add(opens, s.Values[i])
		after, back := make([]float64, len(s.Spots)), (s.Times[i+1]-t)/(s.Times[i+2]-s.Times[i+1])
		for j, next := range s.Values[i+1] {
			after[j] = next + back*(next-s.Values[i+2][j])
		}
		add(t+near, s.Values[i])
		add(t+near, after)
	}
	return wide
}
