package products

import (
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
)

// MaxVariables is the most variables in one contract.
const MaxVariables = 64

// Variable is a number that a contract remembers, with its value today. A function made
// by [boundary.OfVariables] reads it, and a trigger's Set changes it.
type Variable struct {
	Name  string
	Value float64
}

// Assignment gives a variable a new value.
type Assignment struct {
	Name  string
	Value boundary.Func
}

// Remembering returns c with a variable, or with a new value today for one that it has.
func (c Contract) Remembering(name string, today float64) Contract {
	variables := slices.Clone(c.Variables())
	if i := c.variable(name); i >= 0 {
		variables[i].Value = today
	} else {
		variables = append(variables, Variable{name, today})
	}
	c.variables = &variables
	return c
}

// Variables returns those of c, in the order in which they were added. The caller must
// not change the slice.
func (c Contract) Variables() []Variable {
	if c.variables == nil {
		return nil
	}
	return *c.variables
}

func (c Contract) variable(name string) int {
	return slices.IndexFunc(c.Variables(), func(v Variable) bool { return v.Name == name })
}

func (c Contract) validateVariables() error {
	if n := len(c.Variables()); n > MaxVariables {
		return fmt.Errorf("variables: %d is over the limit of %d", n, MaxVariables)
	}
	for _, v := range c.Variables() {
		if !finite(v.Value) {
			return fmt.Errorf("variables: %q must be finite, not %v", v.Name, v.Value)
		}
	}
	return nil
}

func (c Contract) validateSet(set []Assignment) error {
	for i, a := range set {
		if c.variable(a.Name) < 0 {
			return fmt.Errorf("the contract has no variable %q", a.Name)
		}
		if slices.ContainsFunc(set[:i], func(b Assignment) bool { return b.Name == a.Name }) {
			return fmt.Errorf("%q is set twice", a.Name)
		}
		if err := c.validFunc(a.Value); err != nil {
			return err
		}
	}
	return nil
}

// at returns f(x, t) for the given values of all the variables of c.
func (c Contract) at(f boundary.Func, x, t float64, values []float64) float64 {
	return f.AtGiven(x, t, c.own(f, values))
}

// own picks out the values of the variables that f reads.
func (c Contract) own(f boundary.Func, values []float64) []float64 {
	return list.Map(f.Variables(), func(name string) float64 { return values[c.variable(name)] })
}

func (c Contract) today() []float64 {
	return list.Map(c.Variables(), func(v Variable) float64 { return v.Value })
}
