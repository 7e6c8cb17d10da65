package refine

import "math"

// Series is one quantity on the last four levels of refinement, finest first.
type Series [4]float64

// Push adds the value on the next level.
func (s *Series) Push(value float64) { *s = Series{value, s[0], s[1], s[2]} }

// correction returns the change that the last level made.
func (s *Series) correction() float64 { return s[0] - s[1] }

// difference returns the Richardson extrapolation of level i less that of level i+1. It measures the error that
// is left once the second-order term is removed.
func (s *Series) difference(i int) float64 { return (4*(s[i]-s[i+1]) - (s[i+1] - s[i+2])) / 3 }

// Remainder returns the size of what the last level changed, beyond the error of second order.
func (s *Series) Remainder() float64 { return math.Abs(s.difference(0)) }

// Limit extrapolates twice. The second term is of order 2.5 to 3, from the free
// boundary and from the graded start, so it falls about sevenfold a level.
func (s *Series) Limit() float64 { return s[0] + s.correction()/3 + s.difference(0)/6 }

// GuardedLimit returns the limit of a derivative, or its finest value if the levels do not converge. That
// happens when they put the spot on different sides of a free boundary.
func (s *Series) GuardedLimit() float64 {
	if before := s[1] - s[2]; math.Abs(s.correction()) > math.Abs(before) {
		return s[0]
	}
	return s.Limit()
}

// Finest returns the last level's own value and its error, given a limit and the limit's error. A fixed mesh
// may be too coarse to converge at second order. A free boundary or a boundary layer can lower the order to
// 1.5, and the error is then 3/(2^1.5 − 1) times the extrapolated correction.
func (s *Series) Finest(limit, err float64) (value, itsErr float64) {
	const slowest = 3 / (2*math.Sqrt2 - 1)
	return s[0], err + slowest*math.Abs(s[0]-limit)
}

// Error is a simple estimate of the error of Limit, used to decide whether to refine. The error that is
// reported comes from [Greek.Error], which is more cautious.
func (s *Series) Error() float64 {
	difference, correction := math.Abs(s.difference(0)), math.Abs(s.correction())
	return max(difference*orderPenalty(difference, correction, Fitted.Difference, Fitted.LowOrder), correction*Fitted.Correction)
}
