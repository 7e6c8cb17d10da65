package pde

import (
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Between dates a link of a network is one of three things to its field: a Dirichlet row if it fires
// by itself, an obstacle if it is chosen, or a source and a decay if it fires at random.

// unbounded is an obstacle where there is none.
const unbounded = 1e100

// bind sets a layer's terms for its value of the variable.
func (tk *task) bind(terms *layerTerms) {
	f, variable := &tk.problem.Fields[terms.index], []float64{terms.variable}
	given := func(o *boundary.Obstacle) *boundary.Obstacle {
		if o == nil || o.Value.Variables() == nil {
			return o
		}
		return &boundary.Obstacle{Value: o.Value.Given(variable), Dates: o.Dates}
	}
	terms.Field = Field{
		Source: f.Source.Given(variable), Floor: given(f.Floor), Ceiling: given(f.Ceiling),
		Left: f.Left, Right: f.Right, Links: f.Links, Life: f.Life,
	}
	terms.decay = boundary.Func{}
	for place := range f.Links {
		l := &f.Links[place]
		if l.Barrier.Discrete() {
			continue
		}
		if l.Barrier.Level.Variables() != nil {
			terms.Links = slices.Clone(terms.Links)
			terms.Links[place].Barrier.Level = l.Barrier.Level.Given(variable)
		}
		switch {
		case l.Barrier.Kind == boundary.Random:
			tk.addRandom(terms, place)
		case l.Choice != Forced:
			tk.addChoice(terms, place)
		}
	}
}

// moment returns a time between dates.
func (n *network) moment(t float64) *moment {
	if n.when = t; n.now.t != t {
		n.now.reset(t, false, len(n.sheets))
	}
	return &n.now
}

// firing returns a function that gives the latest value of a link's firing, and whether it can fire.
func (tk *task) firing(terms *layerTerms, place int) func(p point, t float64) (outcome, bool) {
	var r rule
	when, watched := math.NaN(), false
	return func(p point, t float64) (outcome, bool) {
		w, from := &tk.net.walker, step{field: terms.index, variable: terms.variable}
		if t != when {
			r, watched = w.rule(terms.index, place, t)
			if when = t; watched {
				anew := *r.Link // between dates no list is half done
				if anew.Resume, r.Link = 0, &anew; tk.problem.Fields[terms.index].Links[place].idle(terms.index) {
					anew.To = Nowhere
				}
			}
		}
		if w.point = p; !watched || !r.clocked && !w.fires(&r, &from) {
			return outcome{}, false
		}
		o := w.take(tk.net.moment(t), &r, from)
		tk.fail(w.err)
		return o, true
	}
}

// idle reports whether a link of a field leaves everything as it was.
func (l *Link) idle(field int) bool { return l.To == field && l.Resume > 0 && l.Set == nil }

// addChoice makes a link that may be taken at any time part of an obstacle.
func (tk *task) addChoice(terms *layerTerms, place int) {
	l, firing := &terms.Links[place], tk.firing(terms, place)
	sign, obstacle := float64(l.Choice), &terms.Floor
	if l.Choice == Least {
		obstacle = &terms.Ceiling
	}
	other := boundary.Constant(-sign * unbounded)
	if (*obstacle).Continuous() {
		other = (*obstacle).Value
	}
	*obstacle = &boundary.Obstacle{Value: tk.onMesh(true, func(p point, t float64) float64 {
		value := other.At(p.x, t)
		if o, fires := firing(p, t); fires && sign*(o.value-value) > 0 {
			return o.value
		}
		return value
	}, append(l.parts(terms.variable), other))}
	terms.linked[bit(l.Choice == Greatest)] = true
}

// addRandom makes a link that fires at random part of the source and the decay.
func (tk *task) addRandom(terms *layerTerms, place int) {
	l, firing := &terms.Links[place], tk.firing(terms, place)
	source, decay, intensity := terms.Source, terms.decay, l.Barrier.Intensity.Given([]float64{terms.variable})
	rate := func(p point, t float64) float64 {
		value := intensity.At(p.x, t)
		if !(value >= 0) || !finite(value) {
			tk.fail(&ValueError{terms.index, TermIntensity, p.x, t, value})
			return 0
		}
		return value
	}
	parts, idle := append(l.parts(terms.variable), intensity), l.idle(terms.index)
	fed := l.To != Nowhere && !idle
	terms.fed = terms.fed || fed
	terms.Source = tk.onMesh(fed, func(p point, t float64) float64 {
		o, _ := firing(p, t)
		return source.At(p.x, t) + rate(p, t)*o.value
	}, append(parts, source))
	if idle {
		return
	}
	condition := boundary.Constant(1)
	if l.If != nil {
		condition = l.If.Given([]float64{terms.variable})
	}
	terms.decay = tk.onMesh(false, func(p point, t float64) float64 {
		if _, watched := tk.Watches(&l.Barrier, t); !watched || condition.At(p.x, t) == 0 {
			return decay.At(p.x, t)
		}
		return decay.At(p.x, t) + rate(p, t)
	}, []boundary.Func{decay, intensity, condition})
}

// parts returns the functions that decide where a link fires and what it adds.
func (l *Link) parts(variable float64) []boundary.Func {
	parts := []boundary.Func{l.Value.Given([]float64{variable})}
	if l.If != nil {
		parts = append(parts, l.If.Given([]float64{variable}))
	}
	if level, fixed := l.Barrier.Level.AsConstant(); l.Barrier.HasLevel() && fixed {
		parts = append(parts, boundary.Ramp(1, level))
	} else if l.Barrier.HasLevel() {
		parts = append(parts, l.Barrier.Level)
	}
	return parts
}

// onMesh returns f as a function with the breaks of its parts. It varies in time if they do, or if
// it is said to.
func (tk *task) onMesh(varies bool, f func(p point, t float64) float64, parts []boundary.Func) boundary.Func {
	var all []float64
	for _, part := range parts {
		breaks, _ := part.Breaks()
		all, varies = append(all, breaks...), varies || part.VariesInTime()
	}
	// What does not vary is the same throughout a period, though a window may part one period from the next.
	when := func(t float64) float64 { return t }
	g := boundary.OfSpaceTime(func(x, t float64) float64 { return f(point{x: x, cell: -1}, t) })
	if !varies {
		when = func(float64) float64 { return tk.middle() }
		g = boundary.OfSpace(func(x float64) float64 { return f(point{x: x, cell: -1}, when(0)) })
	}
	slices.Sort(all)
	return g.WithBreaks(slices.Compact(all)...).WithRow(func(t float64, x, values []float64) {
		t = when(t)
		for j := range x {
			values[j] = f(point{x: x[j], cell: j}, t)
		}
	})
}

// projectLinked brings a lane's solutions within those obstacles that depend on other fields, as a period begins.
func (b *batch) projectLinked(ln *lane) {
	for i, o := range [...]*boundary.Obstacle{ln.terms.Ceiling, ln.terms.Floor} {
		if !ln.layer.linked[i] && !(i == 1 && ln.layer.linked[0] && o.Continuous()) {
			continue
		}
		b.scratch.sample(ln, [...]Term{TermCeiling, TermFloor}[i], o.Value, ln.x, ln.time, false)
		for in, v := range ln.solutions {
			u := &b.current
			u.resize(len(ln.x))
			in.gather(u.left, v.now)
			copy(u.right, u.left)
			u.project(ln.x, &b.scratch, float64(2*i-1))
			ln.collapse(u)
			in.scatter(v.now, u.left)
		}
	}
}

// mostPasses limits the Gauss-Seidel iteration over fields that depend on each other.
const mostPasses = 2000

// iterate repeats a pass over the systems until a cyclic network's values settle.
func (b *batch) iterate(pass func()) {
	pass()
	if len(b.live) != 1 || b.live[0].net == nil || !b.live[0].net.cyclic {
		return
	}
	tk, before := b.live[0], b.settling[:0]
	for passes := 1; tk.err == nil; passes++ {
		change, size, i := 0.0, 0.0, 0
		for _, ln := range tk.fields {
			for r := 0; !ln.asleep && r < ln.count(); r, i = r+1, i+1 {
				value := ln.values.latest[r][ln.index]
				if passes == 1 {
					before = append(before, math.Inf(1))
				}
				change, size, before[i] = change+math.Abs(value-before[i]), size+math.Abs(value), value
			}
		}
		if b.settling = before; change <= rounding*size {
			return
		}
		if passes == mostPasses {
			tk.fail(errors.New("the values round a cycle of links do not settle: it may be gone round almost at once"))
		}
		pass()
	}
}
