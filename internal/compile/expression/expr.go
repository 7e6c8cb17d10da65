package expression

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// Variables is a set of the things that an expression may depend on.
type Variables uint8

// The spot S, the time t, and any of the variables that a contract remembers.
const (
	Spot Variables = 1 << iota
	Time
	Memory
)

type op uint8

const (
	opNumber op = iota
	opName
	opSchedule // since(name), unbound
	opLookup   // a call of a table, unbound
	opSpot
	opTime
	opMemory
	opSince
	opColumn // see [rows]
	opAsset  // which counts as a use of the spot
	opCall   // a Go function of S, t and its other arguments
	opAdd
	opSub
	opMul
	opDiv
	opPow
	opExp
	opLog
	opSqrt
	opAbs
	opFloor
	opNormal
	opMax
	opMin
	opLess
	opAtMost
	opEqual
	opSteps // see table.go
	opLinear
	opIf // and, or and not are written with it
)

// Expr is an expression tree.
type Expr struct {
	op        op
	uses      Variables
	tolerant  bool // see rounding.go
	ambiguity Ambiguity
	// value is a number's value. For t and since it is the width of a date, [timeline.Line.Near]. For a
	// tolerant comparison it is the tolerance, if that is constant.
	value float64
	args  []*Expr
	index int // of a variable, an asset or a column
	size  int
	name  string
	dates []float64      // of since
	call  *boundary.Func // of opCall
	table *Table         // of opSteps and opLinear
}

// Number returns the expression that is v everywhere.
func Number(v float64) *Expr { return &Expr{op: opNumber, size: 1, value: v} }

// TheSpot returns the expression S.
func TheSpot() *Expr { return &Expr{op: opSpot, size: 1, uses: Spot} }

// TheTime returns the expression t. Comparisons take times that are one date on the
// line to be equal.
func TheTime(line timeline.Line) *Expr {
	return &Expr{op: opTime, size: 1, uses: Time, value: line.Near}
}

// Since returns the time since the latest of the ascending dates, or 0 before the first.
func Since(line timeline.Line, dates []float64) *Expr {
	return &Expr{op: opSince, size: 1, uses: Time, value: line.Near, dates: dates}
}

// Remembered returns a variable of the contract.
func Remembered(name string) *Expr { return &Expr{op: opMemory, size: 1, uses: Memory, name: name} }

func node(o op, args ...*Expr) *Expr {
	e := &Expr{op: o, size: 1, args: args}
	for _, a := range args {
		e.uses |= a.uses
		e.size += a.size
		e.ambiguity |= a.ambiguity
	}
	if e.ambiguity != 0 && measuresTime(e) {
		e.ambiguity = 0
	}
	setTolerance(e)
	return e
}

// folded is node with constant folding. The arguments must have no unbound names.
func folded(o op, args ...*Expr) *Expr { return fold(node(o, args...)) }

// rebuilt returns the operation of e on other arguments.
func (e *Expr) rebuilt(args []*Expr) *Expr {
	if e.table != nil {
		return e.table.call(args)
	}
	return node(e.op, args...)
}

func fold(e *Expr) *Expr {
	switch {
	case e.uses == 0:
		return &Expr{op: opNumber, size: 1, value: e.At(0, 0), ambiguity: e.ambiguity}
	case e.op == opIf && e.args[0].uses == 0:
		return e.branch(e.args[0].value)
	}
	return e
}

// branch returns the side of a conditional that a condition's value selects.
func (e *Expr) branch(condition float64) *Expr {
	switch condition {
	case 1:
		return e.args[1]
	case 0:
		return e.args[2]
	}
	return undefined
}

var undefined = Number(math.NaN())

// Uses returns the variables on which a bound expression depends.
func (e *Expr) Uses() Variables { return e.uses }

// Size returns the number of numbers, names and operations in e.
func (e *Expr) Size() int { return e.size }

// AsName returns the name that is the whole of an unbound expression.
func (e *Expr) AsName() (name string, ok bool) { return e.name, e.op == opName }

// AsCall returns the name of the table whose call is the whole of an unbound expression.
func (e *Expr) AsCall() (name string, ok bool) { return e.name, e.op == opLookup }

// Meanings say what the names in an expression stand for.
type Meanings struct {
	// Name serves a name on its own, and Since serves since(name).
	Name, Since func(name string) (*Expr, error)
	// Call serves any function that is not one of [Functions]. Its arguments are bound.
	Call func(name string, args []*Expr) (*Expr, error)
}

// Bind returns e with each name replaced by its meaning, and with constants folded. Only the result can be evaluated.
func (e *Expr) Bind(m Meanings) (_ *Expr, err error) {
	switch {
	case e.op == opName:
		return m.Name(e.name)
	case e.op == opSchedule:
		return m.Since(e.name)
	case e.op != opLookup && len(e.args) == 0:
		return e, nil
	}
	args := make([]*Expr, len(e.args))
	for i, a := range e.args {
		if args[i], err = a.Bind(m); err != nil {
			return nil, err
		}
	}
	if e.op == opLookup {
		return m.Call(e.name, args)
	}
	return fold(e.rebuilt(args)), nil
}

// AtTime returns e with t fixed.
func (e *Expr) AtTime(t float64) *Expr { return e.fixed(Time, &point{t: t}) }

// fixed returns e with some of what it depends on fixed, as it is at p.
func (e *Expr) fixed(known Variables, p *point) *Expr {
	switch {
	case e.uses&known == 0:
		return e
	case e.uses&^known == 0:
		return Number(e.eval(p))
	}
	return e.withArgs(func(a *Expr) *Expr { return a.fixed(known, p) })
}

// withArgs returns e with each argument changed, and with constants folded.
func (e *Expr) withArgs(change func(*Expr) *Expr) *Expr {
	if e.op == opCall {
		return called(e.call, list.Map(e.args, change))
	}
	return fold(e.rebuilt(list.Map(e.args, change)))
}

func (e *Expr) withLeaves(replace func(*Expr) *Expr) *Expr {
	if len(e.args) == 0 {
		return replace(e)
	}
	return e.withArgs(func(a *Expr) *Expr { return a.withLeaves(replace) })
}

// replacing returns e with another expression in place of every leaf of one kind.
func (e *Expr) replacing(leaves op, with *Expr) *Expr {
	return e.withLeaves(func(leaf *Expr) *Expr {
		if leaf.op == leaves {
			return with
		}
		return leaf
	})
}

// walk visits every part of e.
func (e *Expr) walk(visit func(*Expr)) {
	visit(e)
	for _, a := range e.args {
		a.walk(visit)
	}
}

func (e *Expr) has(ops ...op) bool {
	return slices.Contains(ops, e.op) || slices.ContainsFunc(e.args, func(a *Expr) bool { return a.has(ops...) })
}

// Equal compares two bound expressions.
func (e *Expr) Equal(other *Expr) bool {
	return e.op == other.op && e.value == other.value && e.name == other.name && e.call == other.call && e.table.equal(other.table) &&
		slices.Equal(e.dates, other.dates) && slices.EqualFunc(e.args, other.args, (*Expr).Equal)
}
