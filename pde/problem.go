package pde

import (
	"errors"
	"fmt"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/timeline"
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
	// Jumps are the places at which the equation's coefficients jump.
	Jumps  []float64
	Fields []Field
	Shifts []Shift
	// Corners are for the [Frame] to follow, beside those that obstacles declare.
	Corners []Corner
}

// Corner is where a solution may be caught in a kink of its obstacles, for a time.
type Corner struct {
	// Place may depend on time but not on x.
	Place  boundary.Func
	Window boundary.Window
}

// Field is one unknown function of x and t.
type Field struct {
	// Final is the value at the horizon.
	Final  boundary.Func
	Source boundary.Func
	// Floor and Ceiling are optional. Where they cross, the floor prevails.
	Floor, Ceiling *boundary.Obstacle
	Left, Right    boundary.Edge
	// Links that fire together are settled in favour of the first.
	Links []Link
}

// Nowhere is the target of a link that leads to no field.
const Nowhere = -1

// Link sets a field, when its barrier fires, to Value plus the field numbered To.
type Link struct {
	Barrier boundary.Barrier
	// Value may depend on time but not on x.
	Value boundary.Func
	// To is the index of an earlier field, or Nowhere.
	To int
}

// Shift moves x down by Amount, but not below 0, at Time: each field just before
// has at x the value it has just after at the moved point. Barriers, dated
// obstacles and final values of the same date see the moved point.
type Shift struct{ Time, Amount float64 }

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
			c.AddBarrier(&f.Links[j].Barrier, f.Links[j].Value)
		}
	}
	for _, s := range p.Shifts {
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
			if err := links[j].validate(i, links[:j], horizon); err != nil {
				return fmt.Errorf("field %d: link %d: %w", i, j, err)
			}
		}
	}
	for i, s := range p.Shifts {
		if !(s.Amount >= 0) || !finite(s.Amount) || !(s.Time > timeline.New(horizon).Near) {
			return fmt.Errorf("shift %d: the time must be after 0, and the amount finite and not negative", i)
		}
	}
	return nil
}

func (l *Link) validate(field int, earlier []Link, horizon float64) error {
	b := &l.Barrier
	sided := b.Kind == boundary.Up || b.Kind == boundary.Down
	switch {
	case l.To < Nowhere || l.To >= field:
		return fmt.Errorf("must lead to an earlier field or nowhere, not to field %d", l.To)
	case b.Kind == boundary.Path || b.Average > 0:
		return fmt.Errorf("%w: a condition on the past path", ErrUnsupported)
	case !sided && b.Kind != boundary.Touch && b.Kind != boundary.Date:
		return errors.New("the barrier has no kind")
	case b.Kind != boundary.Date && b.Discrete() && !sided, b.Kind == boundary.Date && !b.Discrete():
		return errors.New("a touch barrier must be continuous, and a date barrier must have dates")
	case hasClock(b) && (!sided || b.Discrete()):
		return errors.New("a clock needs a continuous up or down barrier")
	}
	for i := range earlier {
		if clocksOverlap(b, &earlier[i].Barrier, horizon) {
			return fmt.Errorf("%w: two clocks that can run at once", ErrUnsupported)
		}
	}
	return nil
}
