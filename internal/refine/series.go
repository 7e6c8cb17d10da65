package refine

import "math"

// Series is one quantity on the last four levels of refinement, finest first.
type Series [4]float64

// Push adds the value on the next level.
func (s *Series) Push(value float64) { *s = Series{value, s[0], s[1], s[2]} }

// correction is what the last level changed.
func (s *Series) correction() float64 { return s[0] - s[1] }

// difference is that of the Richardson extrapolants of levels i and i+1. It is what
// remains once the error of second order is gone.
func (s *Series) difference(i int) float64 { return (4*(s[i]-s[i+1]) - (s[i+1] - s[i+2])) / 3 }

// Remainder returns the size of what the last level changed, beyond the error of second order.
func (s *Series) Remainder() float64 { return math.Abs(s.difference(0)) }

// Limit extrapolates twice. The second term is of order 2.5 to 3, from the free
// boundary and from the graded start, so it falls about sevenfold a level.
func (s *Series) Limit() float64 { return s[0] + s.correction()/3 + s.difference(0)/6 }

// GuardedLimit is the limit of a derivative, or its finest value if the levels do not
// close in on one, as happens when they put the spot on different sides of a free
// boundary.
func (s *Series) GuardedLimit() float64 {
	if before := s[1] - s[2]; math.Abs(s.correction()) > math.Abs(before) {
		return s[0]
	}
	return s.Limit()
}

// Error is a plain estimate of the error of Limit, for a quantity with no neighbours
// to consult.
func (s *Series) Error() float64 {
	difference, correction := math.Abs(s.difference(0)), math.Abs(s.correction())
	return max(difference*Fitted.orderPenalty(difference, correction), correction*Fitted.Correction)
}

// CautiousError is Error for a quantity that is reported with it. One series can look converged by
// luck, so it takes all of the last difference of extrapolants, and more of the correction.
func (s *Series) CautiousError() float64 {
	const share = 0.25
	return max(s.Error(), 1.5*math.Abs(s.difference(0)), share*math.Abs(s.correction()), share*math.Abs(s[1]-s[2])/4)
}
