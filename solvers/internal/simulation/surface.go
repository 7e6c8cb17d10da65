package simulation

import (
	"context"

	"github.com/tripline-quant/tripline/solvers/internal/fd"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// deliver solves for the surface of each state with a right, and for a coarser one
// by which to judge it.
func (s *sampler) deliver(ctx context.Context) error {
	m := s.setup.Model
	s.setup.Delivered, s.surfaceError = map[int]Delivery{}, 0
	for state := range m.States {
		if !m.States[state].HasRight() {
			continue
		}
		var surfaces [2]*fd.Surface
		for i, nodes := range [...]int{s.nodes / 2, s.nodes} {
			task := fd.Task{Model: m.From(state), Request: pricing.Request{Tolerance: s.request.Tolerance, Nodes: nodes, Steps: nodes / 2, Workers: 1}}
			e := fd.Method{}.Price(ctx, task)
			if e.Err != nil {
				return e.Err
			}
			d, err := fd.Method{}.Detail(ctx, task, fd.Wanted{Surface: true, Span: s.span}, 0)
			if err != nil {
				return err
			}
			if surfaces[i] = withWideDates(d.Surface, m.Near); nodes == s.nodes {
				s.surfaceError = max(s.surfaceError, e.Error)
			}
			s.work.NodeSteps += e.Work.NodeSteps
		}
		s.setup.Delivered[state] = func(spot, t float64) (value, gap float64) {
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
func withWideDates(s *fd.Surface, near float64) *fd.Surface {
	wide, last := &fd.Surface{Spots: s.Spots}, len(s.Times)-1
	add := func(t float64, values []float64) {
		wide.Times, wide.Values = append(wide.Times, t), append(wide.Values, values)
	}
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
