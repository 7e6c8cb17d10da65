// Package refine extrapolates a second-order method over nested meshes, and estimates
// the error that is left. It knows nothing of what is solved: the caller solves at level
// k, with every spacing halved from level k − 1, and adds the outcome to a [Sequence]
// until that is done. So many sequences can advance together.
package refine

import "math"

// LeastLevels is the fewest levels from which an error can be estimated.
const LeastLevels = 3

// Level is the outcome of one solve.
type Level struct {
	// Values are the solution at the three [Probes]. Two meshes can agree by chance at one place, but hardly
	// at three.
	Values [3]float64
	// Roughness is the scale of any erratic error, which no extrapolation removes.
	Roughness float64
	// Layer is the scale of the error in a boundary layer that the mesh does not resolve.
	Layer float64
	Kind  Kind
	// Floor bounds the error that refinement does not reduce: truncation and rounding.
	Floor float64
}

// Probes returns a positive place and a neighbour on each side of it, given the
// standard deviation of its logarithm.
func Probes(x, deviation float64) [3]float64 {
	const offset = 0.35 // in deviations
	ratio := math.Exp(offset * min(deviation, 1))
	return [3]float64{x, x / ratio, x * ratio}
}

// Sequence is a refinement sequence. The zero Sequence has no levels yet.
type Sequence struct {
	Levels int
	Series [3]Series // at the [Probes]
	Last   Level
}

// Add adds the next level.
func (s *Sequence) Add(l Level) {
	for i, value := range l.Values {
		s.Series[i].Push(value)
	}
	s.Levels, s.Last = s.Levels+1, l
}

// Limit returns the extrapolated value, and a cautious estimate of its error. There
// must be LeastLevels.
func (s *Sequence) Limit() (value, err float64) { return s.Series[0].Limit(), s.Error(&Fitted) }

// Finest is [Sequence.Limit] for the last level's own value.
func (s *Sequence) Finest() (value, err float64) {
	limit, err := s.Limit()
	return s.Series[0].Finest(limit, err)
}

// Unordered returns an estimate of the error of the last level's own value that needs no order of convergence to show, as none
// does while the first meshes are too coarse. If the errors fall at least as fast as √h, what is left is at most 1/(√2 − 1)
// times the last change. That change may be small by chance, so the one before counts too.
func (s *Sequence) Unordered() (err float64) {
	for _, at := range s.Series {
		err = max(err, math.Abs(at[0]-at[1]), math.Abs(at[1]-at[2]))
	}
	return err/(math.Sqrt2-1) + s.Last.Floor
}

// Done reports whether refinement should stop: the error is within the tolerance, or is so near its floor
// that no finer level would bring it within.
func (s *Sequence) Done(tolerance float64) bool {
	err := s.Error(&Fitted)
	return err <= tolerance || !(s.Last.Floor < tolerance || err > 2*s.Last.Floor)
}

// Error returns the estimate of the limit's error under the given weights.
func (s *Sequence) Error(w *Weights) float64 {
	var difference, correction, older, growth float64
	for i := range s.Series {
		at, weight := &s.Series[i], 1.0
		if i > 0 {
			weight = w.Neighbour
		}
		difference = max(difference, weight*math.Abs(at.difference(0)))
		correction = max(correction, weight*math.Abs(at.correction()))
		if s.Levels > LeastLevels {
			older = max(older, weight*math.Abs(at.difference(1)))
			growth = max(growth, weight*(math.Abs(at.difference(0))-math.Abs(at.difference(1))))
		}
	}
	err := max(difference, w.Older*older) * orderPenalty(difference, correction, w.Difference, w.LowOrder)
	share := w.Correction
	if s.Levels == LeastLevels {
		share = w.First
	}
	err = max(err, w.Stalled*growth, share*correction, w.Roughness*s.Last.Roughness+w.Layer*s.Last.Layer)
	return w.Widening[s.Last.Kind]*err + s.Last.Floor
}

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
