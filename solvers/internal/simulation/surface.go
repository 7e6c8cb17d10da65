package simulation

import (
	"context"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// leverageLevel returns the level of refinement on which a leverage function is calibrated, given the nodes of a surface.
func leverageLevel(nodes int) int {
	const usual, coarsest, finest = 2, 1, 4
	return min(max(usual+int(math.Round(math.Log2(float64(nodes)/leastSurfaceNodes))), coarsest), finest)
}

// calibrateLeverage finds the leverage function, on two meshes so as to measure its error.
func (s *sampler) calibrateLeverage(ctx context.Context) (err error) {
	m, level := s.setup.Model, leverageLevel(s.nodes)
	if s.setup.CoarseLeverage, err = fd.NewLeverage(ctx, m, level-1); err == nil {
		s.setup.Leverage, err = fd.NewLeverage(ctx, m, level)
	}
	return err
}

// solveSurfaces solves the PDE for the value, at every spot and time, of entering each state with a right.
// The payoff of the last of them, as a European option, is a control variate.
func (s *sampler) solveSurfaces(ctx context.Context) (err error) {
	m, last := s.setup.Model, -1
	s.setup.Delivered, s.surfaceError = map[int]Delivery{}, 0
	for state := range m.States {
		if !m.States[state].HasRight() {
			continue
		}
		if s.setup.Delivered[state], err = s.surface(ctx, m.From(state)); err != nil {
			return err
		}
		if m.States[state].Payoff.VariesInSpace() {
			last = state
		}
	}
	if last < 0 {
		return nil
	}
	early, err := s.surface(ctx, m.Edited(last, func(_ int, in *model.State) {
		in.Coupon, in.Exercise, in.Cap, in.Triggers = boundary.Func{}, nil, nil, nil
	}))
	s.setup.European = func(spot, t float64) (value, gap float64) {
		if t < m.Horizon {
			return early(spot, t)
		}
		return m.States[last].Payoff.At(spot, t), 0
	}
	return err
}

// surface solves for the value of entering a model, on two meshes so as to measure its error.
func (s *sampler) surface(ctx context.Context, m *model.Model) (Delivery, error) {
	whole, span := s.setup.Model, within(s.setup.Model, 4.5) // the span holds nearly every path
	lo, _ := whole.Away(whole.Market.Spot, -1, 4)            // farther, under jumps or a steep local volatility
	hi, _ := whole.Away(whole.Market.Spot, 1, 4)
	span.Lo, span.Hi = min(span.Lo, lo), max(span.Hi, hi)
	var surfaces [2]*fd.Surface
	for i, nodes := range [...]int{s.nodes / 2, s.nodes} {
		task := fd.Task{Model: m, Request: pricing.Request{Tolerance: s.request.Tolerance, Nodes: nodes, Steps: nodes / 2, Workers: 1}}
		e := fd.Method{}.Price(ctx, task)
		if e.Err != nil {
			return nil, e.Err
		}
		d, err := fd.Method{}.Detail(ctx, task, fd.Wanted{Surface: true, Span: span}, 0)
		if err != nil {
			return nil, err
		}
		if surfaces[i] = withWideDates(d.Surface, m.Near); nodes == s.nodes {
			s.surfaceError = max(s.surfaceError, e.Error)
		}
		s.work.NodeSteps += e.Work.NodeSteps
	}
	return func(spot, t float64) (value, gap float64) {
		value = surfaces[1].At(spot, t)
		return value, value - surfaces[0].At(spot, t)
	}, nil
}

// withWideDates returns a surface on which a date's value holds for exactly the times that count as that date.
// That value includes the date's rights and triggers, so the value just after is extrapolated from the next two times.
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
