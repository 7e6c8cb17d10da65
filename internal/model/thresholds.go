package model

import (
	"math"
	"slices"
	"strconv"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/breaks"
)

// VariableBreaks returns the values within a range at which a function of the model's one variable
// has a kink or a jump that does not move with the spot.
func (m *Model) VariableBreaks(within boundary.Interval) (all []float64) {
	width := within.Hi - within.Lo
	if !(width > 0) {
		return nil
	}
	near := func(values []float64, value float64) bool {
		return slices.ContainsFunc(values, func(other float64) bool { return math.Abs(value-other) < 1e-7*width })
	}
	seen := map[boundary.Func]bool{}
	for i := range m.States {
		for f := range m.States[i].funcs {
			if f.Variables() == nil || seen[*f] {
				continue
			}
			seen[*f] = true
			for _, spots := range m.spotsOnPieces(*f, within) {
				for _, value := range m.breaksInVariable(*f, spots.Lo, within) {
					if !near(all, value) && near(m.breaksInVariable(*f, spots.Hi, within), value) {
						all = append(all, rounded(value, 1e-11*width))
					}
				}
			}
		}
	}
	slices.Sort(all)
	return all
}

// spotsOnPieces returns two spots on each smooth piece that a function has at either end of its variable's range.
func (m *Model) spotsOnPieces(f boundary.Func, within boundary.Interval) (spots []boundary.Interval) {
	const offCentre = 0.4871 // so as not to hit a round number
	ratio := math.Exp(min(m.Moments.Deviation, 1))
	edges := []float64{m.Market.Spot / ratio, m.Market.Spot * ratio}
	for _, value := range [...]float64{within.Lo, within.Hi} {
		more, _ := m.Given(f, []float64{value}).Breaks()
		edges = append(edges, more...)
	}
	slices.Sort(edges)
	edges = slices.Compact(slices.Concat([]float64{edges[0] / ratio}, edges, []float64{edges[len(edges)-1] * ratio}))
	for i, hi := range edges[1:] {
		if spot := edges[i] + offCentre*(hi-edges[i]); spot > 0 {
			spots = append(spots, boundary.Interval{Lo: spot, Hi: (spot + hi) / 2})
		}
	}
	return spots
}

// breaksInVariable searches a function along its variable, at one spot and at expiry.
func (m *Model) breaksInVariable(f boundary.Func, spot float64, within boundary.Interval) []float64 {
	// The search is over spots, so the range is mapped onto some, with a margin.
	const margin = 0.01
	value := func(x float64) float64 { return within.Lo + (within.Hi-within.Lo)*((x-1)*(1+2*margin)-margin) }
	variable := []float64{0}
	at := func(x, t float64) float64 {
		variable[0] = value(x)
		return f.AtGiven(spot, t, variable)
	}
	found := breaks.Search{Lo: 1, Hi: 2, Spot: 1.5, Horizon: m.Horizon}.At(at, m.Horizon)
	for i, x := range found {
		// A jump must be placed to rounding, as a node of the axis lies on each side of it.
		lo, hi := x-1e-6, x+1e-6
		below, above := at(lo, m.Horizon), at(hi, m.Horizon)
		for hi-lo > 1e-15 {
			if middle := (lo + hi) / 2; math.Abs(at(middle, m.Horizon)-below) < math.Abs(above-below)/2 {
				lo = middle
			} else {
				hi = middle
			}
		}
		if math.Abs(at(hi, m.Horizon)-at(lo, m.Horizon)) > math.Abs(above-below)/2 {
			x = hi
		}
		found[i] = value(x)
	}
	return found
}

// rounded returns the shortest decimal within a distance of x.
func rounded(x, distance float64) float64 {
	if math.Abs(x) < distance {
		return 0
	}
	for digits := range 12 {
		if short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits, 64), 64); math.Abs(short-x) < distance {
			return short
		}
	}
	return x
}
