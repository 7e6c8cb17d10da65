package pde

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// ErrUnsupported is wrapped by the error for a problem that is well posed but
// that a one-dimensional mesh, or the chosen scheme, cannot hold.
var ErrUnsupported = errors.New("not supported")

// Problem is a system of fields under one equation. Its horizon is that of the
// time mesh on which it is solved.
//
// The solver keeps its order across the kinks and jumps that a function
// declares, and does not search for others.
type Problem struct {
	Equation Equation
	// Integral, if not nil, returns a further term of the equation for a mesh, which must be at rest.
	Integral func(x []float64) Integral
	// Jumps are the places at which the equation's coefficients jump.
	Jumps    []float64
	Fields   []Field
	Shifts   []Shift
	Scalings []Scaling
	// Corners are for the [Frame] to follow, beside those that obstacles declare.
	Corners []Corner
	// Variable is the value at time 0 of the one variable that functions may read and links may set.
	// A field that depends on it needs a [Job.Axis].
	Variable float64
	// LogVariable says that fields are interpolated in the logarithm of the variable. Every piece of an
	// axis that has more than one node must then be positive.
	LogVariable bool
}

// Corner is where a solution may be caught in a kink of its obstacles, for a time.
type Corner struct {
	// Place may depend on time but not on x.
	Place  boundary.Func
	Window boundary.Window
}

// Field is one unknown function of x and t.
type Field struct {
	// Degree, if not nil, says that the field is homogeneous: scaling x and the variable by k scales it by
	// k to this power. It then needs no axis.
	Degree *float64
	// Final is the value at the horizon.
	Final  boundary.Func
	Source boundary.Func
	// Floor and Ceiling are optional. Where they cross, the floor prevails.
	Floor, Ceiling *boundary.Obstacle
	Left, Right    boundary.Edge
	// Links that fire together are settled in favour of the first.
	Links []Link
	// Life, if not zero, is a span between dates outside which the field is not needed.
	Life boundary.Window
	// Upwind, if 1 or −1, says that the field's links to itself between dates only raise the variable, or only
	// lower it. Its layers are then solved in turn against that flow, and not by iteration.
	Upwind int
}

// Nowhere is the target of a link that leads to no field.
const Nowhere = -1

// Link sets a field, when its barrier fires, to Value plus the field numbered To.
type Link struct {
	Barrier boundary.Barrier
	// If, unless nil, lets the link fire only where it is not 0. It may depend on x only if the
	// link has dates, is chosen, or fires at random.
	If     *boundary.Func
	Choice Choice
	Value  boundary.Func
	// Set, unless nil, gives the problem's variable its value in To.
	Set *boundary.Func
	// To is the index of a field, or Nowhere. On a date its links are tried from the one numbered
	// Resume, and if that is not 0 a clock runs on.
	To, Resume int
}

// Choice says whether a link that can fire does.
type Choice int8

// A link fires always, or only where that gives the field the greater or the lesser value.
const (
	Forced   Choice = 0
	Greatest Choice = 1
	Least    Choice = -1
)

// Shift moves x down by Amount, but not below 0, at Time: each field just before
// has at x the value it has just after at the moved point. Barriers, dated
// obstacles and final values of the same date see the moved point.
type Shift struct{ Time, Amount float64 }

// Scaling is a [Shift] by a fraction of x. On one date it comes first.
type Scaling struct{ Time, Fraction float64 }

// Term names a function of a [Problem].
type Term string

// The terms that a [ValueError] can name.
const (
	TermCoefficient Term = "coefficient"
	TermFinal       Term = "final value"
	TermSource      Term = "source"
	TermFloor       Term = "floor"
	TermCeiling     Term = "ceiling"
	TermEdge        Term = "edge"
	TermLevel       Term = "level"
	TermLinkValue   Term = "link value"
	TermCondition   Term = "condition"
	TermAssignment  Term = "assignment"
	TermIntensity   Term = "intensity"
)

// ValueError reports that a function gave a value the solver cannot use.
type ValueError struct {
	// Field is Nowhere for a coefficient.
	Field       int
	Term        Term
	X, T, Value float64
}

func (e *ValueError) Error() string {
	text := fmt.Sprintf("%s is %v at x = %.6g, t = %.6g", e.Term, e.Value, e.X, e.T)
	if e.Field == Nowhere {
		return text
	}
	return fmt.Sprintf("field %d: %s", e.Field, text)
}

// Dates returns the times that a time mesh with this horizon must have as dates. Any at
// which the equation's coefficients jump are needed too.
func (p *Problem) Dates(horizon float64) []float64 {
	c := timeline.Calendar{Line: timeline.New(horizon)}
	for i := range p.Fields {
		f := &p.Fields[i]
		c.AddFunc(f.Source)
		c.AddFunc(f.Left.Value)
		c.AddFunc(f.Right.Value)
		c.AddObstacle(f.Floor)
		c.AddObstacle(f.Ceiling)
		for j := range f.Links {
			l := &f.Links[j]
			c.AddBarrier(&l.Barrier, l.Value)
			for _, g := range [...]*boundary.Func{l.If, l.Set} {
				if g != nil && !l.Barrier.Discrete() {
					c.AddFunc(*g)
				}
			}
		}
	}
	for _, s := range p.Shifts {
		c.Add(s.Time)
	}
	for _, s := range p.Scalings {
		c.Add(s.Time)
	}
	return c.Dates()
}

// Validate returns an error that names the first field and link that the solver
// cannot take on a time mesh with this horizon.
func (p *Problem) Validate(horizon float64) error {
	if p.Equation == nil || len(p.Fields) == 0 {
		return errors.New("a problem needs an equation and a field")
	}
	for i := range p.Fields {
		links := p.Fields[i].Links
		for j := range links {
			if err := links[j].validate(i, len(p.Fields), links[:j], horizon); err != nil {
				return fmt.Errorf("field %d: link %d: %w", i, j, err)
			}
		}
	}
	for i, s := range p.Shifts {
		if !(s.Amount >= 0) || !finite(s.Amount) || !(s.Time > timeline.New(horizon).Near) {
			return fmt.Errorf("shift %d: the time must be after 0, and the amount finite and not negative", i)
		}
	}
	for i, s := range p.Scalings {
		if !(s.Fraction >= 0 && s.Fraction < 1) || !(s.Time > timeline.New(horizon).Near) {
			return fmt.Errorf("scaling %d: the time must be after 0, and the fraction at least 0 and below 1", i)
		}
	}
	return nil
}

func (l *Link) validate(field, fields int, earlier []Link, horizon float64) error {
	b := &l.Barrier
	sided := b.Kind == boundary.Up || b.Kind == boundary.Down
	switch {
	case l.To < Nowhere || l.To >= fields:
		return fmt.Errorf("must lead to a field or nowhere, not to field %d", l.To)
	case b.Kind == boundary.Path || b.Average > 0 || b.Count > 0:
		return fmt.Errorf("%w: a condition on the past path", ErrUnsupported)
	case !b.HasLevel() && !slices.Contains([]boundary.Kind{boundary.Date, boundary.Always, boundary.Random, boundary.Wait}, b.Kind):
		return errors.New("the barrier has no kind")
	case b.Kind != boundary.Date && b.Discrete() && !sided, b.Kind == boundary.Date && !b.Discrete():
		return errors.New("a touch barrier must be continuous, and a date barrier must have dates")
	case b.Parisian > 0 && (!sided || b.Discrete()):
		return errors.New("a clock needs a continuous up or down barrier")
	}
	return l.supported(field, earlier, horizon)
}

// supported returns an error if a link is well posed but more than a mesh can hold.
func (l *Link) supported(field int, earlier []Link, horizon float64) error {
	b := &l.Barrier
	switch {
	case hasClock(b) && (l.If != nil || l.Choice != Forced || l.Resume > 0), b.Kind == boundary.Wait && (b.Window != boundary.Window{} || b.Elapsed > 0):
		return fmt.Errorf("%w: a clock that may run out and not leave its field", ErrUnsupported)
	case l.immediate() && l.If != nil && l.If.VariesInSpace():
		return fmt.Errorf("%w: a condition on x that is watched continuously", ErrUnsupported)
	case !b.Discrete() && b.Kind != boundary.Random && l.idle(field), l.Choice != Forced && (b.Kind == boundary.Random || b.Kind == boundary.Touch):
		return fmt.Errorf("%w: a link that stays and is watched continuously, or a choice at a passing instant", ErrUnsupported)
	}
	for i := range earlier {
		if other := &earlier[i].Barrier; timeline.New(horizon).ClocksOverlap(b, other) || hasClock(b) && hasClock(other) && !(b.HasLevel() && other.HasLevel()) {
			return fmt.Errorf("%w: two clocks that can run at once", ErrUnsupported)
		}
	}
	return nil
}
