package refine

import (
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/grid"
)

// workLimit is the most nodes times steps that [Run] spends by choice.
const workLimit = 1e8

// Method is a solver on a mesh that its user chose, and that can be refined.
type Method struct {
	// Dimensions counts those of space, and Order is the order of accuracy in time.
	Dimensions, Order int
	// Solve divides each cell into some parts along every axis, and each step into some. It returns the outcome, and the
	// nodes times steps that it took. Run adds the rounding to the outcome's Floor.
	Solve func(cellParts, stepParts int) (Level, int64, error)
}

// Run refines a method until its error is within the tolerance, or cannot be, or the next level would pass the work limit.
//
// Each level halves the cells. It quarters the steps of a first-order scheme, so that the whole error still falls
// fourfold. There is one level more than LeastLevels, since nobody has checked that the first mesh resolves the problem.
func (m Method) Run(tolerance float64) (s Sequence, err error) {
	if !(tolerance >= 0) {
		return s, fmt.Errorf("tolerance: must not be negative, not %v", tolerance)
	}
	inTime := 2
	if m.Order < 2 {
		inTime = 4
	}
	for cellParts, stepParts, spent := 1, 1, int64(0); ; cellParts, stepParts = 2*cellParts, inTime*stepParts {
		level, work, err := m.Solve(cellParts, stepParts)
		if err != nil {
			return s, err
		}
		// Measured against closed forms, rounding is under a tenth of this, even for fields that switch as often as they may.
		const rounding = 1e-9
		level.Floor += rounding * max(math.Abs(level.Values[0]), math.Abs(level.Values[1]), math.Abs(level.Values[2]))
		s.Add(level)
		spent += work
		if next := work * int64(inTime) << m.Dimensions; s.Levels > LeastLevels && (s.Done(tolerance) || spent+next > workLimit) {
			return s, nil
		}
	}
}

// Neighbours is [Probes] for a place on an axis, given its ascending nodes. The neighbours are nodes about a thirtieth of
// the axis away, which is as far as Probes puts them on a mesh that spans five deviations to each side.
func Neighbours(name string, nodes []float64, at float64) (probes [3]float64, err error) {
	last := len(nodes) - 1
	if last < 1 || !(at >= nodes[0] && at <= nodes[last]) {
		return probes, fmt.Errorf("%s: %v is not within the mesh", name, at)
	}
	cell, offset := grid.Locate(nodes, at), max(last/30, 1)
	return [3]float64{at, nodes[max(cell-offset, 0)], nodes[min(cell+1+offset, last)]}, nil
}
