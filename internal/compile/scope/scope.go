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
	values := make([]float64, len(s))
	for i, v := range s {
		values[i] = v.Value
	}
	return values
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
func (s Scope) Arguments(f boundary.Func, values []float64) (own []float64) {
	for _, name := range f.Variables() {
		own = append(own, values[s.Index(name)])
	}
	return own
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
	var names []string
	for _, v := range Pick(s, free) {
		names = append(names, v.Name)
	}
	if slices.Equal(names, f.Variables()) {
		return f
	}
	fixed, slots := s.Arguments(f, values), make([]int, len(f.Variables()))
	for i, name := range f.Variables() {
		slots[i] = slices.Index(names, name)
	}
	fill := func(own, v []float64) []float64 {
		for i, slot := range slots {
			if own[i] = fixed[i]; slot >= 0 {
				own[i] = v[slot]
			}
		}
		return own[:len(slots)]
	}
	at := func(x, t float64, v []float64) float64 {
		own := scratch.Get().(*[products.MaxVariables]float64)
		value := f.AtGiven(x, t, fill(own[:], v))
		scratch.Put(own)
		return value
	}
	if first, n := slots[0], len(slots); first >= 0 && first+n <= len(names) && slices.Equal(names[first:first+n], f.Variables()) {
		at = func(x, t float64, v []float64) float64 { return f.AtGiven(x, t, v[first:first+n]) }
	}
	form := expression.Of(f)
	for i, name := range f.Variables() {
		if slots[i] < 0 {
			form = form.Given([]string{name}, fixed[i:])
		}
	}
	g := boundary.OfVariables(at, names...).DependingOn(f.VariesInSpace(), f.VariesInTime())
	if places, known := f.Breaks(); known {
		g = g.WithBreaks(places...)
	}
	if dates, known := f.Dates(); known {
		g = g.WithDates(dates...)
	}
	return g.WithFeatures(f.Features()).WithForm(form).
		WithGiven(func(v []float64) boundary.Func { return f.Given(fill(make([]float64, len(slots)), v)) }).
		WithSection(func(x, t float64, v, direction []float64) boundary.Func {
			own := make([]float64, len(slots))
			for i, slot := range slots {
				if slot >= 0 {
					own[i] = direction[slot]
				}
			}
			return f.Section(x, t, fill(make([]float64, len(slots)), v), own)
		})
}

var scratch = sync.Pool{New: func() any { return new([products.MaxVariables]float64) }}

// Pick returns the elements of a list, which has one for each variable, that belong to a set.
func Pick[S ~[]E, E any](list S, set Set) (picked S) {
	for i, e := range list {
		if set&(1<<i) != 0 {
			picked = append(picked, e)
		}
	}
	return picked
}

// Same reports whether two values differ only by rounding.
func Same(a, b float64) bool { return math.Abs(a-b) <= 1e-13*math.Abs(a) }
