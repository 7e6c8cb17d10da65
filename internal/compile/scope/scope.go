// Package scope binds a contract's functions to its variables. A function as written takes only the
// variables that it names, whereas a method keeps the values of them all in one slice.
package scope

import (
	"math"
	"slices"
	"sync"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/products"
)

// Scope lists a contract's variables, with today's values. Every slice of values follows its order.
type Scope []products.Variable

// Set is a set of variables, with bit i for variable i of a [Scope].
type Set = uint64

// All is the set of every variable.
const All = ^Set(0)

// Today returns the values of the variables today.
func (s Scope) Today() []float64 {
	return list.Map(s, func(v products.Variable) float64 { return v.Value })
}

// Names returns those of the variables.
func (s Scope) Names() []string {
	return list.Map(s, func(v products.Variable) string { return v.Name })
}

// Index returns the index of a variable.
func (s Scope) Index(name string) int {
	return slices.IndexFunc(s, func(v products.Variable) bool { return v.Name == name })
}

// Reads returns the variables that any of the functions reads.
func (s Scope) Reads(funcs ...*boundary.Func) (set Set) {
	for _, f := range funcs {
		for _, name := range f.Variables() {
			set |= 1 << s.Index(name)
		}
	}
	return set
}

// Arguments picks out, from the values of all variables, those that f reads.
func (s Scope) Arguments(f boundary.Func, values []float64) []float64 {
	return list.Map(f.Variables(), func(name string) float64 { return values[s.Index(name)] })
}

// At evaluates f, given the values of all variables.
func (s Scope) At(f boundary.Func, spot, t float64, values []float64) float64 {
	return f.AtGiven(spot, t, s.Arguments(f, values))
}

// Given returns f with its variables fixed at their values, and with its kinks and jumps declared.
func (s Scope) Given(f boundary.Func, values []float64, search breaks.Search) boundary.Func {
	if f.Variables() == nil {
		return f
	}
	return search.Declare(f.Given(s.Arguments(f, values)))
}

// Bind returns f as a function of all the free variables, in their order, with the other variables
// fixed at their values. A function that reads no free variable becomes one of the spot and the time alone.
func (s Scope) Bind(f boundary.Func, free Set, values []float64) boundary.Func {
	if s.Reads(&f)&free == 0 {
		return f.Given(s.Arguments(f, values))
	}
	names := Pick(s, free).Names()
	if slices.Equal(names, f.Variables()) {
		return f
	}
	fixed := s.Arguments(f, values)
	slots := list.Map(f.Variables(), func(name string) int { return slices.Index(names, name) })
	// fill copies the free variables from v to their places among the arguments of f.
	fill := func(own, v []float64) []float64 {
		for i, slot := range slots {
			if slot >= 0 {
				own[i] = v[slot]
			}
		}
		return own
	}
	at := func(x, t float64, v []float64) float64 {
		own := scratch.Get().(*[products.MaxVariables]float64)
		value := f.AtGiven(x, t, fill(append(own[:0], fixed...), v))
		scratch.Put(own)
		return value
	}
	if first, n := slots[0], len(slots); first >= 0 && first+n <= len(names) && slices.Equal(names[first:first+n], f.Variables()) {
		at = func(x, t float64, v []float64) float64 { return f.AtGiven(x, t, v[first:first+n]) }
	}
	form := expression.Of(f).Given(Pick(s, ^free).Names(), Pick(values, ^free))
	g := boundary.OfVariables(at, names...).DependingOn(f.VariesInSpace(), f.VariesInTime())
	if places, known := f.Breaks(); known {
		g = g.WithBreaks(places...)
	}
	if dates, known := f.Dates(); known {
		g = g.WithDates(dates...)
	}
	return g.WithFeatures(f.Features()).WithForm(form).
		WithGiven(func(v []float64) boundary.Func { return f.Given(fill(slices.Clone(fixed), v)) }).
		WithSection(func(x, t float64, v, direction []float64) boundary.Func {
			return f.Section(x, t, fill(slices.Clone(fixed), v), fill(make([]float64, len(slots)), direction))
		})
}

var scratch = sync.Pool{New: func() any { return new([products.MaxVariables]float64) }}

// Pick returns the elements of a list, which has one for each variable, that belong to a set.
func Pick[S ~[]E, E any](all S, set Set) (picked S) {
	for i, e := range all {
		if set&(1<<i) != 0 {
			picked = append(picked, e)
		}
	}
	return picked
}

// Same reports whether two values differ only by rounding.
func Same(a, b float64) bool { return math.Abs(a-b) <= 1e-13*math.Abs(a) }
