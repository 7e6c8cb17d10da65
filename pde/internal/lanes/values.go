package lanes

import (
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde/internal/arena"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// Values is a copy of a field's solution, by node.
type Values struct {
	First, Last int
	// Origin is First or Last: the end from which the sweeps begin.
	Origin  int
	U       []float64
	Contact []graph.Side // the obstacle on which each node lies, if any
	// Integral is the equation's nonlocal term, and Rates the derivative in time. Either may be empty.
	Integral, Rates []float64
}

// Read copies a field's lane, which reads as 0 if it is asleep. It fails the job if the values are not finite.
func (v *Values) Read(ln *Lane) {
	n := len(ln.Mesh.X)
	v.First, v.Last, v.Origin = ln.First, ln.Last, ln.origin
	v.U, v.Contact, v.Integral, v.Rates = arena.Resized(v.U, n), arena.Resized(v.Contact, n), v.Integral[:0], v.Rates[:0]
	if clear(v.Contact); ln.Asleep {
		clear(v.U)
		return
	}
	if ln.Mesh.Integral != nil {
		v.Integral = arena.Resized(v.Integral, n)
		ln.Gather(v.Integral, ln.Values.integral.latest)
	}
	values, contact := v.U[ln.First:ln.Last+1], v.Contact[ln.First:ln.Last+1]
	l, dir, now, sum := ln.Index&(kernel.Lanes-1), ln.dir, ln.Values.Now, 0.0
	for j, r := 0, ln.Row(ln.First); j < len(values); j, r = j+1, r+dir {
		value := now[r][l]
		if value < 1e50*kernel.SubnormalGuard && value > -1e50*kernel.SubnormalGuard {
			value = 0
		}
		values[j], sum = value, sum+value
	}
	mark := func(bound []row, side graph.Side) {
		// Values interpolated between clocks lie on an obstacle only to rounding.
		for j, r := 0, ln.Row(ln.First); j < len(contact); j, r = j+1, r+dir {
			if value := now[r][l]; float64(side)*(value-bound[r][l]) <= nodal.Rounding*math.Abs(value) {
				contact[j] = side
			}
		}
	}
	if ln.a.ceiling != nil {
		mark(ln.a.ceiling, graph.Ceiling)
	}
	if ln.floor != nil {
		mark(ln.floor, graph.Floor)
	}
	if !nodal.Finite(sum) {
		ln.Mesh.Fail(errors.New("the solution overflowed"))
	}
}

// ReadRates follows Read. It takes the derivative in time from the equation where that holds, and elsewhere from the
// last step.
func (v *Values) ReadRates(ln *Lane) {
	m, a, now, before, l := ln.Mesh, ln.a, ln.Values.Now, ln.Values.before, ln.Index
	if v.Rates = arena.Resized(v.Rates, len(m.X)); ln.Asleep {
		clear(v.Rates)
		return
	}
	waits := slices.ContainsFunc(ln.Terms.Links, func(link graph.Link) bool { return link.Kind == boundary.Wait })
	for r := 1; r < ln.Count()-1; r++ {
		rate := -(a.sub[r][l]*now[r-1][l] + a.diag[r][l]*now[r][l] + a.super[r][l]*now[r+1][l])
		if a.source != nil {
			rate -= a.source[r][l]
		}
		j := ln.node(r)
		if m.Integral != nil {
			rate -= v.Integral[j]
		}
		if m.Step > 0 && (waits || v.Contact[j] != 0 || a.diag[r][l] == 0) {
			rate = (before[r][l] - now[r][l]) / m.Step
		}
		if m.Moves {
			rate -= m.Speed[j] * (v.U[j+1] - v.U[j-1]) / (m.X[j+1] - m.X[j-1])
		}
		v.Rates[j] = rate
	}
}
