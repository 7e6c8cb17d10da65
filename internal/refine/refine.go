// Package refine extrapolates a second-order method over nested meshes, and estimates
// the error that is left. It knows nothing of what is solved: the caller solves at level
// k, with every spacing halved from level k − 1, and adds the outcome to a [Sequence]
// until that is done. So many sequences can advance together.
package refine

import (
	"context"
	"math"
)

// LeastLevels is the fewest levels from which an error can be estimated.
const LeastLevels = 3

// Level is the outcome of one solve.
type Level struct {
	// Values are at the [Probes]. Two meshes can agree by luck at one place, but hardly
	// at three.
	Values [3]float64
	// Roughness is the scale of any erratic error, which no extrapolation removes.
	Roughness float64
	// Irregular says that the error may be less smooth in the spacing than usual.
	Irregular bool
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
	// Unusual widens the estimate, for a solve unlike those that most of the fit rests
	// on: one with short periods, which have few steps, with data other than calls and puts in
	// a flat market, or by another scheme.
	Unusual bool

	levels int
	series [3]Series
	last   Level
}

// Add adds the next level.
func (s *Sequence) Add(l Level) {
	for i, value := range l.Values {
		s.series[i].Push(value)
	}
	s.levels, s.last = s.levels+1, l
}

// Limit returns the extrapolated value, and a cautious estimate of its error. There
// must be LeastLevels.
func (s *Sequence) Limit() (value, err float64) { return s.series[0].Limit(), s.Error(&Fitted) }

// Finest is [Sequence.Limit] for the last level's own value.
func (s *Sequence) Finest() (value, err float64) {
	limit, err := s.Limit()
	return s.series[0][0], err + 1.5*math.Abs(s.series[0][0]-limit)
}

// Done reports whether the error is within a tolerance, or so near its floor that no
// finer level would bring it there.
func (s *Sequence) Done(tolerance float64) bool {
	err := s.Error(&Fitted)
	return err <= tolerance || !(s.last.Floor < tolerance || err > 2*s.last.Floor)
}

// Error returns the estimate of the limit's error under the given weights.
func (s *Sequence) Error(w *Weights) float64 {
	var difference, correction, older float64
	for i := range s.series {
		at, weight := &s.series[i], 1.0
		if i > 0 {
			weight = w.Neighbour
		}
		difference = max(difference, weight*math.Abs(at.difference(0)))
		correction = max(correction, weight*math.Abs(at.correction()))
		if s.levels > LeastLevels {
			older = max(older, weight*math.Abs(at.difference(1)))
		}
	}
	err := max(max(difference, w.Older*older)*w.orderPenalty(difference, correction), w.Correction*correction, w.Roughness*s.last.Roughness)
	switch {
	case s.last.Irregular:
		err *= w.Irregular
	case s.Unusual:
		err *= w.Unusual
	}
	return err + s.last.Floor
}

// Trace is shown a sequence each time that its error is estimated, for fitting the weights.
type Trace func(Sequence)

type traceKey struct{}

// WithTrace returns a context whose solves call a trace.
func WithTrace(ctx context.Context, t Trace) context.Context {
	return context.WithValue(ctx, traceKey{}, t)
}

// TraceOf returns the trace of a context, or nil.
func TraceOf(ctx context.Context) Trace {
	t, _ := ctx.Value(traceKey{}).(Trace)
	return t
}
