package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
)

// AbsorptionError bounds what a price is off by because every method absorbs the spot just above 0, and not at 0. The
// note gives the cause. The bound is 0 unless the spot can get there, and some term jumps, is infinitely
// steep or has no value at 0, as S > 0, √S or a ratio of two spots.
func AbsorptionError(m *Model) (bound float64, note string) {
	const near = 12 // in the log spot; a mesh that stops before this counts its own truncation
	spot := m.Market.Spot
	falls := func(d *dynamics.Dynamics) float64 {
		if tail := d.Tail(spot, -1); tail != nil {
			return tail(near)
		}
		return d.HitProbability(spot, spot*math.Exp(-near))
	}
	vol := &m.Market.Vol
	unbounded := vol.Stochastic() || vol.VariesWithSpot() && vol.Smile() == nil || m.Needs&LocalYield != 0
	if !unbounded || falls(&m.Dynamics) < tiny {
		return 0, ""
	}
	// A variable is 0 only if the spot is absorbed before the variable is last set.
	untilSet, today := m.Dynamics, m.Variables.Today()
	untilSet.Horizon = m.Near
	for _, t := range m.Triggers {
		if _, end := t.Barrier.Window.Bounds(m.Horizon); len(t.Set) > 0 && t.Barrier.Discrete() {
			untilSet.Horizon = slices.Max(append(slices.Clip(t.Barrier.Schedule(m.Horizon)), untilSet.Horizon))
		} else if len(t.Set) > 0 {
			untilSet.Horizon = max(untilSet.Horizon, end)
		}
	}
	atZero, _ := m.source.ValuesAt(m.Variables, 0, m.Horizon)
	nearZero, _ := m.source.ValuesAt(m.Variables, tiny*spot, m.Horizon)
	var chance float64
	for i := range m.States {
		s, own := &m.States[i], 0.0
		if jumpsAtZero(m, s, today, today) {
			own = falls(&m.Dynamics)
		} else if jumpsAtZero(m, s, atZero, nearZero) {
			own = falls(&untilSet)
		}
		if own > chance {
			chance, note = own, fmt.Sprintf("state %q has a term that jumps, is infinitely steep or has no value at a spot of 0, and the chance of falling there may be %.1g", s.Name, own)
		}
	}
	return chance * m.Moments.Discount * max(m.Size, m.Payments().Bound(spot)), note
}

// tiny is a share of today's spot that stands for the limit from above at 0.
const tiny = 1e-12

// jumpsAtZero reports whether a term of a state differs between a spot of 0 and spots just above it, given the variables at each.
func jumpsAtZero(m *Model, s *State, atZero, nearZero []float64) bool {
	const rounding = 1e-4
	jumps := func(f func(x, t float64, values []float64) float64, unit float64) bool {
		return slices.ContainsFunc(append(slices.Clip(m.Dates), m.Horizon), func(t float64) bool {
			at := f(0, t, atZero)
			differs := func(x float64) bool {
				return !(math.Abs(f(x, t, nearZero)-at) <= rounding*min(math.Abs(at), m.Size)+unit)
			}
			return differs(tiny*m.Market.Spot/2) || differs(tiny*m.Market.Spot*2)
		})
	}
	funcs := s.Funcs()
	for i := range s.Triggers {
		t := &s.Triggers[i]
		fires := func(x, when float64, values []float64) float64 {
			b := t.Barrier
			if b.Level = boundary.Constant(b.Level.AtGiven(0, when, values)); b.HasLevel() && !b.Reached(x, when) || t.If != nil && t.If.AtGiven(x, when, values) == 0 {
				return 0
			}
			return 1
		}
		if funcs = append(funcs, &t.Pay); !t.Tracks(m.Variables) && jumps(fires, 0) {
			return true
		}
		for j := range t.Set {
			funcs = append(funcs, &t.Set[j].Value)
		}
	}
	return slices.ContainsFunc(funcs, func(f *boundary.Func) bool { return jumps(f.AtGiven, math.Sqrt(tiny)*m.Size) })
}
