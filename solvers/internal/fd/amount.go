package fd

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/internal/timeline"
	"github.com/tripline-quant/tripline/pde"
)

// amount plans the axis of a variable that holds a real amount. In each state and period the axis
// covers the values that the spot can give the variable, and is finest about the likely ones.
type amount struct {
	// possible and likely are by state and period.
	possible, likely [][]boundary.Interval
	// breaks are the values at which the contract has a kink or a jump, whatever the spot.
	breaks []float64
	gap    float64 // between a break and the pieces beside it
	cells  int     // on the coarsest level
	states []model.State
}

const (
	baseAxisCells = 20
	// axisGrowth is that of an axis from level to level. Its error, of sixth order, then falls faster than any that extrapolation leaves.
	axisGrowth  = 1.5
	likelyShare = 0.3   // of the mesh's reach in log spot
	beside      = 1e-10 // the share of the whole range by which pieces stand off from a break
)

func newAmount(pl *plan) (*amount, error) {
	m := pl.model
	refuse := func(err error) (*amount, error) {
		return nil, fmt.Errorf("%w: variable %q: %w"+model.UseSimulation, model.ErrNotApplicable, m.Variables[0].Name, err)
	}
	if pl.turnsWithSpot() {
		return refuse(errTurns)
	}
	a := &amount{states: m.States, cells: baseAxisCells + int(4*math.Sqrt(float64(pl.times.Periods())))}
	var possible, likely boundary.Interval
	var bounded bool
	if a.possible, possible, bounded = pl.ranges(1); !bounded {
		return refuse(errUnbounded)
	}
	if a.likely, likely, bounded = pl.ranges(likelyShare); !bounded {
		return refuse(errUnbounded)
	}

	for i := range m.States {

		if slices.ContainsFunc(m.States[i].Triggers, func(t model.Trigger) bool { return timeline.Stay(&t.Barrier) > 0 }) {
			for _, ranges := range [...][]boundary.Interval{a.possible[i], a.likely[i]} {
				copy(ranges, slices.Repeat([]boundary.Interval{hullOf(ranges)}, len(ranges)))
			}
		}
	}
	var err error
	if a.breaks, err = survey(m, possible, likely); err != nil {
		return refuse(err)
	}
	a.gap = beside * (possible.Hi - possible.Lo)
	pl.domain.truncation += pl.beyond(possible)
	return a, nil
}

// layers returns about how many values a state is solved for.
func (a *amount) layers(state, level int) float64 {
	if !slices.ContainsFunc(a.possible[state], func(r boundary.Interval) bool { return r.Lo < r.Hi }) {
		return 1
	}
	return float64(a.cells)*math.Pow(axisGrowth, float64(level)) + float64((4+level)*len(a.breaks)+1)
}

// axes returns the axes of a level of refinement.
func (a *amount) axes(level int) func(state, period int) pde.Axis {
	cells := float64(a.cells) * math.Pow(axisGrowth, float64(level))
	return func(state, period int) pde.Axis {
		whole, core := a.possible[state][period], a.likely[state][period]
		switch {
		case !a.states[state].Remembers || whole.Lo > whole.Hi:
			return nil
		case whole.Hi-whole.Lo <= 1000*beside*math.Abs(whole.Lo):
			return pde.Axis{{whole.Lo}}
		case core.Lo > core.Hi:
			core = whole
		}
		s, gap := newStretch(whole, core), a.gap
		var axis pde.Axis
		piece := func(lo, hi float64) {
			if from, to := s.position(lo), s.position(hi); hi-lo > 10*gap {
				nodes := make([]float64, max(int(math.Round(cells*(to-from))), 3+level)+1)
				for i := range nodes {
					nodes[i] = s.value(from + (to-from)*float64(i)/float64(len(nodes)-1))
				}
				nodes[0], nodes[len(nodes)-1] = lo, hi
				axis = append(axis, nodes)
			}
		}
		lo := whole.Lo
		for _, b := range a.breaks {
			if b >= whole.Lo && b <= whole.Hi && b > lo-gap/2 { // the variable may rest on the break itself
				piece(lo, b-gap)
				axis, lo = append(axis, []float64{b}), b+gap
			}
		}
		if piece(lo, whole.Hi); axis == nil {
			return pde.Axis{{whole.Lo}}
		}
		return axis
	}
}

// stretch maps a range onto 0 to 1 by an inverse sinh, of the logarithm if the range keeps
// as clear of 0 as a lognormal's does.
type stretch struct {
	log                         bool
	centre, width, first, total float64
}

func newStretch(whole, core boundary.Interval) stretch {
	s := stretch{log: core.Lo > 0 && whole.Lo/core.Hi > math.Pow(core.Hi/whole.Hi, 4)/100, total: 1}
	lo, hi := s.scaled(core.Lo), s.scaled(core.Hi)
	s.centre, s.width = (lo+hi)/2, max((hi-lo)/2, (s.scaled(whole.Hi)-s.scaled(whole.Lo))/32)
	s.first = s.position(whole.Lo)
	s.total = s.position(whole.Hi)
	return s
}

func (s *stretch) scaled(value float64) float64 {
	if s.log {
		return math.Log(value)
	}
	return value
}

func (s *stretch) position(value float64) float64 {
	return (math.Asinh((s.scaled(value)-s.centre)/s.width) - s.first) / s.total
}

func (s *stretch) value(position float64) float64 {
	value := s.centre + s.width*math.Sinh(s.first+position*s.total)
	if s.log {
		return math.Exp(value)
	}
	return value
}
