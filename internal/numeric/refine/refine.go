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
