package adi

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde"
)

// Problem is a general problem in two dimensions, for [Solver.Rollback]. Any of its terms may depend on both coordinates
// and on time. Its fields and links mean what those of a [pde.Problem] do.
type Problem struct {
	Equation Equation
	Fields   []Field
	// Shifts are in ascending order of time.
	Shifts []Shift
}

// Equation gives the coefficients of
//
//	u_t + XX·u_xx + XY·u_xy + YY·u_yy + X·u_x + Y·u_y − Decay·u + source = 0.
type Equation interface {
	// Line sets the coefficients at the nodes x, for one y and one time. It finds them all 0.
	Line(t float64, x []float64, y float64, c *Coefficients)
	// Steady reports whether they change in time only on dates of the time mesh.
	Steady() bool
}

// Coefficients are those of an [Equation] at each node of a line.
type Coefficients struct{ XX, XY, YY, X, Y, Decay []float64 }

// Func is a function of x, y and time. A nil *Func is 0.
type Func struct {
	// Rows sets the values at some points of one time.
	Rows func(t float64, x, y, values []float64)
	// Steady says that it changes in time only on dates of the time mesh.
	Steady bool
	// Switches are smooth functions, such that this one has a kink or a jump only where one of them is 0. Those of a
	// link's Level must also cover where it is 0 itself. Without them the error is erratic, and at a jump it is of first order.
	Switches []*Func
}

// Pointwise returns a function of x, y and t as a Func.
func Pointwise(f func(x, y, t float64) float64, switches ...*Func) *Func {
	return &Func{Switches: switches, Rows: func(t float64, x, y, values []float64) {
		for i := range values {
			values[i] = f(x[i], y[i], t)
		}
	}}
}

// Field is one unknown function.
type Field struct {
	Final, Source  *Func
	Floor, Ceiling *Obstacle
	Links          []Link
	// Life is the time in which the field is needed. Its ends must be dates of the time mesh.
	Life boundary.Window
}

// Obstacle is a bound on a field. It holds on its ascending Dates or, if there are none, at all times.
type Obstacle struct {
	Value *Func
	Dates []float64
}

// Link makes its field equal to Value plus another field, wherever and whenever it fires.
type Link struct {
	// Dates are the ascending times at which it may fire. If there are none, it is watched throughout the Window.
	Dates  []float64
	Window boundary.Window
	// It fires where Level is at least 0 and If is not 0. Either may be nil, for everywhere. If Touch is set, it fires only
	// where Level is 0.
	//
	// Between dates, If must depend on time alone and be steady, and the link must have either a Level or a Choice, but
	// not both. Such links must not form a cycle.
	Level, If *Func
	Touch     bool
	Choice    pde.Choice
	Value     *Func
	// To is the other field, or [pde.Nowhere]. Its own links are then tried at once, from the index Resume.
	To, Resume int
}

// Shift moves every point at a time, as a cash dividend does. Links and dated obstacles of that date apply after the move.
type Shift struct {
	Time float64
	// Move changes the points in place.
	Move func(x, y []float64)
}

// ValueError reports that one of a [Problem]'s functions gave a value that the solver cannot use.
type ValueError struct {
	pde.ValueError
	Y float64
}

func (e *ValueError) Error() string { return fmt.Sprintf("%v, y = %.6g", &e.ValueError, e.Y) }

func (o *Obstacle) continuous() bool { return o != nil && len(o.Dates) == 0 }

func (l *Link) continuous() bool { return len(l.Dates) == 0 }

// order checks the links, and returns the fields so that each follows those that it is linked to between dates.
func (p *Problem) order() (order []int, _ error) {
	if p == nil || p.Equation == nil || len(p.Fields) == 0 {
		return nil, errors.New("a problem needs an equation and a field")
	}
	begun, done := make([]bool, len(p.Fields)), make([]bool, len(p.Fields))
	var visit func(field int) error
	visit = func(field int) error {
		begun[field] = true
		for i, l := range p.Fields[field].Links {
			var err error
			switch {
			case l.To < pde.Nowhere || l.To >= len(p.Fields) || l.Resume < 0 || !slices.IsSorted(l.Dates):
				return fmt.Errorf("field %d: link %d: it must lead to a field or nowhere, and its dates must ascend", field, i)
			case !l.continuous():
			case (l.Level == nil) == (l.Choice == pde.Forced):
				return fmt.Errorf("field %d: link %d: %w: between dates, it needs either a level or a choice", field, i, pde.ErrUnsupported)
			case l.To == pde.Nowhere || done[l.To]:
			case begun[l.To]:
				return fmt.Errorf("%w: links that are watched between dates and lead back to a field", pde.ErrUnsupported)
			default:
				err = visit(l.To)
			}
			if err != nil {
				return err
			}
		}
		done[field], order = true, append(order, field)
		return nil
	}
	for field := range p.Fields {
		if done[field] {
			continue
		}
		if err := visit(field); err != nil {
			return nil, err
		}
	}
	return order, nil
}

// checkDates returns an error if something happens between the dates of a time mesh, where a solve would miss it.
func (p *Problem) checkDates(times grid.Times) (err error) {
	line, dates := timeline.New(times.Horizon()), make([]float64, times.Periods())
	for i := range dates {
		dates[i] = times.Period(i).End
	}
	missing := func(wanted ...float64) error {
		for _, t := range wanted {
			if _, found := line.Find(dates, t); !found && t > line.Near && t < line.Horizon {
				return fmt.Errorf("%v is not a date of the time mesh", t)
			}
		}
		return nil
	}
	for i, s := range p.Shifts {
		if err = missing(s.Time); err != nil {
			return fmt.Errorf("shift %d: %w", i, err)
		}
	}
	for field, f := range p.Fields {
		for _, o := range [...]*Obstacle{f.Floor, f.Ceiling} {
			if o != nil {
				err = cmp.Or(err, missing(o.Dates...))
			}
		}
		for i, l := range f.Links {
			fault := missing(l.Dates...)
			if l.continuous() {
				fault = missing(l.Window.Bounds(line.Horizon))
			}
			if fault != nil && err == nil {
				err = fmt.Errorf("link %d: %w", i, fault)
			}
		}
		if err != nil {
			return fmt.Errorf("field %d: %w", field, err)
		}
	}
	return nil
}
