package solve

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/correlation"
)

// inCorrelation reports whether the term is the correlation of some pairs of assets. It returns the range in which their
// matrix is positive semidefinite: from −1/(n−1) to 1, if the term is that of every pair of n assets.
func (c *search) inCorrelation() (valid boundary.Interval, ok bool) {
	const nudge = 1.0 / 1024
	start, err := c.At(c.Start)
	if err != nil || len(start.Market.Assets) < 2 || start.Market.Validate() != nil {
		return valid, false
	}
	from := list.Map(start.Market.Correlation, slices.Clone) // At may reuse its matrix
	for _, trial := range [...]float64{c.Start + nudge, c.Start - nudge} {
		p, err := c.At(trial)
		if err != nil || p.Market.Validate() != nil || len(p.Market.Assets) != len(from) {
			continue
		}
		pairs, ok := pairsMovedTo(trial, from, p.Market.Correlation)
		if !ok {
			break
		}
		semidefinite := func(x float64) bool {
			for _, pair := range pairs {
				from[pair[0]][pair[1]] = x
			}
			_, ok := correlation.Semidefinite(from)
			return ok
		}
		return boundary.Interval{Lo: farthest(trial, -1, semidefinite), Hi: farthest(trial, 1, semidefinite)}, true
	}
	return valid, false
}

// pairsMovedTo returns the entries in which two matrices differ. It reports whether there are some, and all have become x.
func pairsMovedTo(x float64, from, to [][]float64) (pairs [][2]int, ok bool) {
	for i, row := range to {
		for j, rho := range row {
			if rho == from[i][j] {
				continue
			}
			if pairs = append(pairs, [2]int{i, j}); rho != x {
				return nil, false
			}
		}
	}
	return pairs, pairs != nil
}

// farthest bisects for the valid value that is nearest to an end. The valid values must be an interval, as those of a
// semidefinite matrix are, since such matrices form a convex set.
func farthest(inside, end float64, valid func(float64) bool) float64 {
	if valid(end) {
		return end
	}
	for range 24 { // to within 1e-7
		if middle := (inside + end) / 2; valid(middle) {
			inside = middle
		} else {
			end = middle
		}
	}
	return inside
}
