package expression

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
)

// ErrBudget is returned once a [Budget] has run out.
var ErrBudget = errors.New("the work of reading the file is over its limit: use fewer or simpler expressions, or a shorter sweep")

// MaxSizeOfBoth is the [MaxSize] of an expression in both S and t, which a solver
// evaluates at every node of every step.
const MaxSizeOfBoth = 300

// Budget is the number of operations that may still be evaluated.
type Budget int64

// rebuildCost is the cost of copying an operation, in evaluations.
const rebuildCost = 16

// Spend takes n operations from b and reports whether they were there.
func (b *Budget) Spend(n int) bool {
	*b -= Budget(n)
	return *b >= 0
}

// Compiler gives bound expressions the most specific form that a solver knows,
// with their kinks and jumps declared.
type Compiler struct {
	Budget *Budget
	// OnAssets says that S is an underlying of several assets. It may be negative, and is only one of the things that
	// a function reads, so no function is searched or simplified along it.
	OnAssets bool

	spot         float64
	line         timeline.Line
	spots, times axis
	err          error
}

// NewCompiler returns a compiler for a contract with this spot and expiry.
func NewCompiler(spot, expiry float64, budget *Budget) *Compiler {
	scaled := func(unit []float64, by float64) func() []float64 {
		return sync.OnceValue(func() []float64 { return floats.ScaleTo(make([]float64, len(unit)), by, unit) })
	}
	return &Compiler{
		Budget: budget,
		spot:   spot,
		line:   timeline.New(expiry),
		spots:  axis{Spot, math.Inf(1), scaled(unitSpots, spot)},
		times:  axis{Time, expiry, scaled(unitTimes, expiry)},
	}
}

// The sample points for a spot and an expiry of 1. Those of the spot are densest near 1, and span e^±27.
var (
	unitTimes = floats.Span(make([]float64, 1024+1), 0, 1)
	unitSpots = list.Map(unitTimes, func(u float64) float64 { return math.Exp(math.Sinh(8*u - 4)) })
)

// Func compiles e, and checks it at plausible spots and times.
func (c *Compiler) Func(e *Expr, want Range) (boundary.Func, error) {
	if e.uses&(Spot|Time) == Spot|Time && !c.OnAssets && e.size > MaxSizeOfBoth {
		return boundary.Func{}, fmt.Errorf("the expression has more than the limit of %d terms for one that depends on both S and t", MaxSizeOfBoth)
	}
	if e.uses&Memory != 0 {
		return c.remembering(e, want.dates), c.err
	}
	f, spots, dates := c.form(e, want.dates)
	invalid := c.checkInstants(e, dates)
	if invalid == nil && !(c.OnAssets && e.uses&Spot != 0) {
		invalid = c.check(e, want, spots, dates)
	}
	if !c.Budget.Spend(e.size) {
		return f, ErrBudget
	}
	return f, cmp.Or(c.err, invalid)
}

// form returns e as a Func, and its switches in the spot and in time. A switch is a point at which some
// part of e changes branch. If on is not empty, e is used only on those dates.
func (c *Compiler) form(e *Expr, on []float64) (f boundary.Func, spots, dates []float64) {
	if c.OnAssets && e.uses&Spot != 0 {
		dates = c.dates(e)
		return Wrapped(e, dates), nil, dates
	}
	times := []float64{0}
	switch e.uses {
	case 0:
		return boundary.Constant(e.value), nil, nil
	case Spot:
		spots = c.switches(e, c.spots)
		pieces := c.pieces(e, spots, c.spots)
		if slope, knot, ok := asRamp(pieces); ok && !e.has(opFloor) {
			return boundary.Ramp(slope, knot), spots, nil
		}
		f = boundary.OfSpace(e.along).WithBreaks(joints(pieces)...).WithRow(newRows(e).fill)
	case Time:
		dates = c.switches(e, c.times)
		if value, growth, ok := asExponential(e); ok {
			return boundary.Exponential(value, growth), nil, dates
		}
		f = boundary.OfTime(e.along).WithDates(joints(c.pieces(e, dates, c.times))...)
	default:
		if dates = c.dates(e); len(on) > 0 && len(on) <= fewDates {
			spots, times = c.breaksOn(e, on), on
		} else {
			spots = c.distinct(append(c.fixedBreaks(e, dates), c.instantBreaks(e, dates)...))
			times = []float64{0, c.times.end / 2, c.times.end}
		}
		f = boundary.OfSpaceTime(e.At).WithBreaks(spots...).WithDates(dates...).WithRow(newRows(e).fill)
	}
	return f.WithForm(e).WithFeatures(c.features(e, c.spots, times), c.features(e, c.times, []float64{c.spot})), spots, dates
}

// dates returns the switches of the parts of e that depend on time alone.
func (c *Compiler) dates(e *Expr) []float64 {
	if e.uses == Time {
		return c.switches(e, c.times)
	}
	var dates []float64
	for i, a := range e.args {
		if e.table != nil && a.uses == Time { // the table has kinks where one with only this axis does
			a = Linear(e.table.axes[i], e.table.axes[i]).call([]*Expr{a})
		}
		dates = append(dates, c.dates(a)...)
	}
	return c.distinct(dates)
}

// fewDates is the most dates for which a break that moves is declared at each of its positions.
const fewDates = 64

// breaksOn returns the switches in the spot on each of the dates.
func (c *Compiler) breaksOn(e *Expr, dates []float64) []float64 {
	var all []float64
	for _, t := range dates {
		if !c.Budget.Spend(rebuildCost * e.size) {
			return nil
		}
		all = c.distinct(append(all, c.switches(e.AtTime(t), c.spots)...))
	}
	return all
}

// fixedBreaks returns the switches in the spot that stay where they are from
// one date to the next.
func (c *Compiler) fixedBreaks(e *Expr, dates []float64) []float64 {
	var fixed []float64
	start := 0.0
	for _, end := range append(slices.Clone(dates), c.times.end) {
		if !c.Budget.Spend(2 * rebuildCost * e.size) {
			return nil
		}
		// The fractions are uneven, so that no symmetry in time makes a moving break seem to stand still.
		early := c.switches(e.AtTime(start+0.23*(end-start)), c.spots)
		late := c.switches(e.AtTime(start+0.61*(end-start)), c.spots)
		for _, x := range early {
			if i, _ := slices.BinarySearch(late, x*(1-rounding)); i < len(late) && same(x, late[i]) {
				fixed = append(fixed, x)
			}
		}
		fixed, start = c.distinct(fixed), end
	}
	return fixed
}

// instantBreaks returns the switches in the spot that e has on a date, today or at
// expiry, and on neither side of it.
func (c *Compiler) instantBreaks(e *Expr, dates []float64) []float64 {
	const moved = 1e-6 // more than a break moves in the width of a date
	if !testsTime(e) {
		return nil
	}
	var own []float64
	for _, t := range slices.Concat([]float64{0, c.times.end}, dates) {
		sides := c.breaksOn(e, slices.DeleteFunc([]float64{c.line.Before(t), c.line.After(t)}, func(t float64) bool { return t < 0 || t > c.times.end }))
		for _, x := range c.breaksOn(e, []float64{t}) {
			if i, _ := slices.BinarySearch(sides, x*(1-moved)); i == len(sides) || sides[i] > x*(1+moved) {
				own = append(own, x)
			}
		}
	}
	return own
}

// testsTime reports whether e has a comparison in t alone, which can single out an instant.
func testsTime(e *Expr) bool {
	return e.compares() && e.uses == Time || slices.ContainsFunc(e.args, testsTime)
}

// Curve compiles an expression that does not use the spot.
func (c *Compiler) Curve(e *Expr, want Range) (market.Curve, error) {
	f, err := c.Func(e, want)
	if value, ok := f.AsConstant(); ok || err != nil {
		return market.Flat(value), err
	}
	var steps []market.Step
	for _, p := range c.pieces(e, c.switches(e, c.times), c.times) {
		l, ok := asLine(p.smooth)
		if !ok || l.slope != 0 {
			return market.CurveOf(f), nil
		}
		steps = append(steps, market.Step{Until: p.end, Value: l.level})
	}
	if len(steps) == 1 {
		return market.Flat(steps[0].Value), nil
	}
	return market.Stepped(steps...), nil
}

// Volatility compiles a volatility.
func (c *Compiler) Volatility(e *Expr) (market.Volatility, error) {
	if e.uses&Spot == 0 {
		curve, err := c.Curve(e, NotNegative())
		return market.TermVol(curve), err
	}
	f, err := c.Func(e, NotNegative())
	return market.VolOf(f), err
}

// givenBudget is the work allowed for compiling an expression at one value of its variables.
const givenBudget = 1e6

// remembering compiles an expression that reads a contract's variables. Its kinks in the spot are found
// once those are given. Its values are not checked, since it may never be read at today's variables.
func (c *Compiler) remembering(e *Expr, on []float64) boundary.Func {
	f, e := ofVariables(e, c.dates(e))
	shared := *c
	f = f.WithGiven(func(v []float64) boundary.Func {
		own, given := shared, e.fixed(Memory, &point{memory: v})
		own.Budget, own.err = new(Budget(givenBudget)), nil
		if g, _, _ := own.form(given, on); own.err == nil && *own.Budget >= 0 {
			return g
		}
		return boundary.OfSpaceTime(given.At).WithForm(given) // a solver will search it for kinks
	})
	if e.uses&Spot == 0 {
		return f.WithBreaks()
	}
	return f
}

// ofVariables returns an expression as a function of the variables that it reads, and with those numbered as the function takes them.
func ofVariables(e *Expr, dates []float64) (boundary.Func, *Expr) {
	var names []string
	e = e.withLeaves(func(leaf *Expr) *Expr {
		if leaf.op != opMemory {
			return leaf
		}
		if !slices.Contains(names, leaf.name) {
			names = append(names, leaf.name)
		}
		return &Expr{op: opMemory, size: 1, uses: Memory, name: leaf.name, index: slices.Index(names, leaf.name)}
	})
	at := func(spot, t float64, v []float64) float64 { return e.eval(&point{spot: spot, t: t, memory: v}) }
	return boundary.OfVariables(at, names...).DependingOn(e.uses&Spot != 0, e.uses&Time != 0).WithDates(dates...).WithForm(e), e
}
