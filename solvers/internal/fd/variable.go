package fd

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers/internal/axis"
)

// baseAxisCells is the number of cells of the variable's axis on which the mesh in spot and time is refined.
const baseAxisCells = 24

// needsAxis reports whether the plan has a continuous state variable, and no similarity reduction.
func (pl *plan) needsAxis() bool { return len(pl.model.Variables) > 0 && pl.degree == nil }

// addAxis plans the variable's axis for the time mesh, and adds the nodes that it needs to a layout.
func (pl *plan) addAxis(layout *grid.Layout) (err error) {
	dates := []float64{0}
	for i := range pl.times.Periods() {
		dates = append(dates, pl.times.Period(i).End)
	}
	if pl.axis, err = axis.New(pl.model, dates, pl.spotsBy); err != nil {
		return err
	}
	pl.domain.Truncation, pl.problem.LogVariable = pl.domain.Truncation+pl.axis.Loss, pl.axis.Log
	if extreme := pl.axis.Extreme; extreme != nil {
		// Between nodes, a spot that is beyond the extreme would round it differently on each level.
		for _, x := range slices.Concat(extreme.Points, pl.probes[:]) {
			if !slices.ContainsFunc(layout.Points, func(p float64) bool { return math.Abs(p-x) < finestShare*pl.moments.Deviation*x }) {
				layout.Points = append(layout.Points, x)
			}
		}
	}
	return nil
}

// spotsBy returns the spots that matter up to a time, within a share of the domain's extent in log spot.
func (pl *plan) spotsBy(t, share float64) boundary.Interval {
	m := pl.model
	below, above := share*math.Log(m.Market.Spot/pl.domain.Lo), share*math.Log(pl.domain.Hi/m.Market.Spot)
	if variance, heavy := pl.process.Variance(); heavy && share < 1 { // heavy tails set the domain, and are not likely
		const deviations = 1.6
		likely := deviations * math.Sqrt(variance*max(t, m.Horizon/100))
		below, above = min(below, likely), min(above, likely)
	}
	if _, _, _, flat := m.Market.AsBlackScholes(m.Horizon); flat && m.Needs&model.Default == 0 && pl.spots.Lo == pl.spots.Hi {
		const margin = 0.1 // for the probes and the Greeks
		root := max(math.Sqrt(t/m.Horizon), margin)
		below, above = below*root, above*root
	}
	return boundary.Interval{Lo: m.Market.Spot * math.Exp(-below), Hi: m.Market.Spot * math.Exp(above)}
}

// axisCells returns the cells of the axis on a level. Unless they have been chosen, they double with the nodes.
func (pl *plan) axisCells(level int) int {
	if pl.cells > 0 {
		return pl.cells
	}
	return baseAxisCells / 2 << level
}

// axisSize returns the mean number of values of the variable for which each state is solved while it can be
// occupied, or nil if there is no axis. It also returns the most solutions that all the states have at once.
func (pl *plan) axisSize(level int) (mean []float64, most float64) {
	states := pl.model.States
	if pl.axis == nil {
		return nil, float64(len(states))
	}
	mean, atOnce := make([]float64, len(states)), make([]float64, pl.times.Periods())
	extremes := 0
	if mesh, _ := pl.meshes(level); pl.axis.Extreme != nil {
		extremes = pl.axis.Extreme.Cells(mesh.AppendNodes(nil))
	}
	for i, s := range states {
		var sum, periods float64
		for period := range atOnce {
			if p := pl.times.Period(period); p.End > s.First+pl.model.Near && p.Start < s.Last-pl.model.Near {
				nodes := float64(extremes)
				if extremes == 0 || !s.Remembers {
					nodes = float64(pl.axis.Nodes(i, period, pl.axisCells(level)))
				}
				sum, periods, atOnce[period] = sum+nodes, periods+1, atOnce[period]+nodes
			}
		}
		mean[i] = sum / max(periods, 1)
	}
	return mean, slices.Max(atOnce)
}
