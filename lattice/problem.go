package lattice

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// ErrUnsupported is wrapped by the error for a valid problem that the tree does
// not model, or cannot resolve within its limits. The error says why.
var ErrUnsupported = errors.New("beyond a tree")

// Problem asks for today's value of the layer Start, which lasts until Horizon.
type Problem struct {
	Start   *Layer
	Horizon float64
	Process Process
	// Knots are times that no step may pass over. Functions of time that change fast need
	// them: between knots and dates each should be near a polynomial of low degree.
	Knots []float64
	// Bound, if positive, is the size of the largest value at any kink, jump or level that paths may reach.
	// The larger it is compared with X, the wider the trees are. The error includes a bound on the value of
	// the paths that they cut off.
	Bound float64
}

// Process is the diffusion dx/x = Growth(t) dt + Vol(x, t) dW, begun at X > 0.
// Values are discounted at Rate(x, t), which may be negative.
type Process struct {
	X                 float64
	Rate, Growth, Vol boundary.Func
	// Drops are after today. Those after the horizon are ignored.
	Drops []Drop
}

// Drop lowers x by Amount, but not below 0, at Time.
type Drop struct{ Time, Amount float64 }

// Layer is one function of x and t to be found.
type Layer struct {
	// Name labels the layer in errors.
	Name string
	// Terminal is the value at the horizon, and Source accrues per unit of time.
	Terminal, Source boundary.Func
	// Lower and Upper, if present, bound the value. Where Lower is −∞ or Upper
	// is +∞ there is no bound.
	Lower, Upper *boundary.Obstacle
	Links        []Link
}

// Link says what happens when a barrier fires: the layer's value becomes Add(t), plus the value of the layer
// To if that is not nil.
type Link struct {
	Barrier boundary.Barrier
	Add     boundary.Func
	To      *Layer

	// The fields below need a barrier with dates. Only such a link may have an Add that depends on x, or be part of a cycle.

	// If, unless it is nil, must not be 0 for the link to fire.
	If *boundary.Func
	// Choice is 1 if the link fires only where that raises the value, and −1 if only where that lowers it.
	Choice int
	// Resume is the number of To's links that are passed over on that date.
	Resume int
}

// ValueError reports a function of a problem that gave an unusable number.
type ValueError struct {
	// Layer is the layer at fault, or nil for the process.
	Layer *Layer
	// Field is the name of the Go field that holds the function.
	Field string
	// Link is the index of the link, if Field is "Level", "Add" or "If".
	Link        int
	X, T, Value float64
}

// Error names the function, and the place and time at which it failed.
func (e *ValueError) Error() string {
	place := "process"
	if e.Layer != nil {
		place = fmt.Sprintf("layer %q", e.Layer.Name)
	}
	return fmt.Sprintf("%s: %s is %v at x = %.6g, t = %.6g", place, e.Field, e.Value, e.X, e.T)
}

func unsupported(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrUnsupported, fmt.Errorf(format, args...))
}

var errOutOfRange = unsupported("x spreads or drifts past the range of floating point")

func finite(x float64) bool { return x-x == 0 }

func (p Problem) validate() error {
	switch {
	case p.Start == nil:
		return errors.New("start: the problem has no layer")
	case !(p.Horizon >= 0) || !finite(p.Horizon):
		return fmt.Errorf("horizon: must be finite and not negative, not %v", p.Horizon)
	case !(p.Process.X > 0) || !finite(p.Process.X):
		return fmt.Errorf("process: X must be positive and finite, not %v", p.Process.X)
	case !(p.Bound >= 0) || !finite(p.Bound):
		return fmt.Errorf("bound: must be finite and not negative, not %v", p.Bound)
	case !within(p.Knots, 0, p.Horizon):
		return fmt.Errorf("knots: must ascend from 0 to %v", p.Horizon)
	case p.Process.Growth.VariesInSpace():
		return errors.New("process: Growth may depend on time but not on x")
	}
	for _, d := range p.Process.Drops {
		if !(d.Time > 0 && d.Amount >= 0) || !finite(d.Amount) {
			return fmt.Errorf("process: a drop must be after today, finite and not negative, not %v at time %v", d.Amount, d.Time)
		}
	}
	return nil
}

func (l *Layer) validate(horizon float64) error {
	for _, o := range []*boundary.Obstacle{l.Lower, l.Upper} {
		if o != nil && !within(o.Dates, 0, horizon) {
			return fmt.Errorf("layer %q: an obstacle's dates must ascend from 0 to %v", l.Name, horizon)
		}
	}
	for i := range l.Links {
		b := &l.Links[i].Barrier
		switch {
		case b.Kind == boundary.Path:
			return unsupported("a condition on the whole path, in %q, does not recombine", l.Name)
		case b.Average > 0:
			return unsupported("a moving average, in %q, does not recombine", l.Name)
		case b.Count > 0 || b.Elapsed > 0:
			return unsupported("a count of observations, or a clock that is already running, in %q", l.Name)
		}
		if err := l.Links[i].validate(horizon); err != nil {
			return fmt.Errorf("layer %q: link %d: %w", l.Name, i+1, err)
		}
	}
	return nil
}

func (k *Link) validate(horizon float64) error {
	b := &k.Barrier
	start, end := b.Window.Bounds(horizon)
	sided := b.Kind == boundary.Up || b.Kind == boundary.Down
	switch {
	case !sided && b.Kind != boundary.Touch && b.Kind != boundary.Date:
		return errors.New("the barrier has no kind")
	case b.Level.VariesInSpace():
		return errors.New("the level may depend on time but not on x")
	case !b.Discrete() && (k.Add.VariesInSpace() || k.If != nil || k.Choice != 0 || k.Resume != 0):
		return unsupported("only on dates can it choose, stay, test a condition, or pay an amount that depends on x")
	case k.Resume < 0:
		return errors.New("the number of links to pass over must not be negative")
	case !(0 <= start && start <= end && end <= horizon) || !within(b.Dates, start, end):
		return fmt.Errorf("the window must lie within 0 to %v, and the dates ascend within it", horizon)
	case b.Observations < 0 || b.Observations > maxSteps:
		return fmt.Errorf("observations must be from 0 to %d, not %d", maxSteps, b.Observations)
	case !sided && b.Discrete() != (b.Kind == boundary.Date):
		return errors.New("a date barrier needs dates, and a touch barrier cannot have them")
	case !(b.Parisian >= 0) || math.IsInf(b.Parisian, 0) || b.Parisian > 0 && (!sided || b.Discrete()):
		return errors.New("a Parisian stay must be finite and positive, beyond a continuous up or down barrier")
	}
	return nil
}

// within reports whether the dates ascend from start to end.
func within(dates []float64, start, end float64) bool {
	return len(dates) == 0 || slices.IsSorted(dates) && dates[0] >= start && dates[len(dates)-1] <= end
}
