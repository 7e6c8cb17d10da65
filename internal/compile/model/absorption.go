package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/list"
)

// AbsorptionError bounds what a price is off by because every method absorbs the spot just above 0, and not at 0. The
// note gives the cause. The bound is 0 unless the spot can get there, and either a yield may bring it back
// or some term jumps, is infinitely steep or has no value at 0, as S > 0, √S or a ratio of two spots.
func AbsorptionError(m *Model) (bound float64, note string) {
	const near = 12 // in the log spot; a mesh that stops before this counts its own truncation
	spot := m.Market.Spot
	falls := func(d *dynamics.Dynamics) float64 {
		if tail := d.Tail(spot, -1); tail != nil {
			return tail(near)
		}
		return d.HitProbability(spot, spot*math.Exp(-near))
	}
	if vol := &m.Market.Vol; !vol.Stochastic() && (!vol.VariesWithSpot() || vol.Smile() != nil) && m.Needs&LocalYield == 0 {
		return 0, ""
	}
	ever := falls(&m.Dynamics)
	if ever < tiny {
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
	size := max(m.Size, m.Payments().Bound(spot))
	bound, note = ever*m.ReturnChance()*size*m.Moments.Discount, "the yield may bring the spot back from so near 0 that no method can follow it"
	for i := range m.States {
		s := &m.States[i]
		chance, loss := ever, size
		switch {
		case jumpsAtZero(m, s, today, today):
		case jumpsAtZero(m, s, atZero, nearZero):
			chance = falls(&untilSet)
		default:
			loss = min(steepAtZero(m, s), size)
		}
		if own := chance * loss * m.Moments.Discount; own > bound {
			bound, note = own, fmt.Sprintf("state %q has a term that jumps, is infinitely steep or has no value at a spot of 0, and the chance of falling there may be %.1g", s.Name, chance)
		}
	}
	return bound, note
}

// steepAtZero returns how much a state's payments change between 0 and the lowest node of a mesh, summed over the dates. It leaves
// out those that are linear there, which lose nothing by absorption.
func steepAtZero(m *Model, s *State) (sum float64) {
	x, today := m.Market.Spot*math.Exp(-dynamics.Farthest), m.Variables.Today()
	for _, f := range append(s.Funcs(), list.Map(s.Triggers, func(t Trigger) *boundary.Func { return &t.Pay })...) {
		years := 1.0
		if f == &s.Coupon {
			years = m.Horizon
		}
		for _, t := range append(slices.Clip(m.Dates), m.Horizon) {
			if at, near := f.AtGiven(0, t, today), f.AtGiven(x, t, today); math.Abs(at-2*near+f.AtGiven(2*x, t, today)) > tiny*m.Size {
				sum += years * math.Abs(near-at)
			}
		}
	}
	return sum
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
		for _, a := range t.Set { // a variable's small jump may have a large effect
			if jumps(a.Value.AtGiven, math.Sqrt(tiny)*m.Size) {
				return true
			}
		}
	}
	return slices.ContainsFunc(funcs, func(f *boundary.Func) bool { return jumps(f.AtGiven, math.Pow(tiny, 0.25)*m.Size) })
}
