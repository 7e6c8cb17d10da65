package expression

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// givenBudget is the work allowed for compiling an expression at one value of its variables.
const givenBudget = 1e6

// remembering compiles an expression that reads a contract's variables. Its kinks in the spot are
// found when they are given. Its values are not checked, since today's may never be read.
func (c *Compiler) remembering(e *Expr, on []float64) boundary.Func {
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
	shared := *c
	f := boundary.OfVariables(e.with, names...).DependingOn(e.uses&Spot != 0, e.uses&Time != 0).WithDates(c.dates(e)...).WithForm(e).
		WithGiven(func(v []float64) boundary.Func {
			own, given := shared, e.fixed(Memory, &point{memory: v})
			own.Budget, own.err = new(Budget(givenBudget)), nil
			if g, _, _ := own.form(given, on); own.err == nil && *own.Budget >= 0 {
				return g
			}
			return boundary.OfSpaceTime(given.At).WithForm(given) // for a solver to search
		})
	if e.uses&Spot == 0 {
		return f.WithBreaks()
	}
	return f
}

func (e *Expr) with(spot, t float64, memory []float64) float64 {
	return e.eval(&point{spot: spot, t: t, memory: memory})
}
