package adjoint

import (
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// date moves mass between the fields on one date. It decides each choice by the recorded values just after the date.
type date struct {
	*density
	t      float64
	values []float32
	// from is the mass that is being moved.
	from []float64
}

// cross takes the mass over the date on which a period begins, given the record's values just after it.
func (d *density) cross(period int, values []float32) {
	p := d.times.Period(period)
	on := date{density: d, t: p.Start, values: values, from: make([]float64, len(d.nodes))}
	wasAlive := make([]bool, len(d.lanes))
	for field, own := range d.lanes {
		wasAlive[field] = own.awake && own.row >= 0
	}
	if changed := d.begin(period); d.assemble((p.Start+p.End)/2) || changed {
		d.forget()
	}
	for field, own := range d.lanes {
		if !wasAlive[field] {
			continue
		}
		for j := range on.from {
			on.from[j] = own.mass[j][own.index]
		}
		on.drop()
		on.route(field, 0, d.nodes[0], d.nodes[len(d.nodes)-1])
	}
	for _, g := range d.groups {
		g.awake = slices.ContainsFunc(g.fields, func(field int) bool { return d.lanes[field].row >= 0 })
		clear(g.mass)
	}
	for field, own := range d.lanes {
		for j, mass := range d.moving[field] {
			own.mass[j][own.index] = mass
		}
		d.moving[field] = d.moving[field][:0]
	}
	for _, g := range d.groups {
		d.drain(g, g.mass, func(to *group) []kernel.Row { return to.mass })
	}
}

// drop moves the mass down by the date's dividends. It interpolates the cumulative mass, and so keeps the total.
func (on *date) drop() {
	retained, paid := 1.0, 0.0
	for _, s := range on.problem.Scalings {
		if on.Same(s.Time, on.t) {
			retained *= 1 - s.Fraction
		}
	}
	for _, s := range on.problem.Shifts {
		if on.Same(s.Time, on.t) {
			paid += s.Amount
		}
	}
	if retained == 1 && paid == 0 {
		return
	}
	x, n := on.nodes, len(on.nodes)
	edges, total := make([]float64, n), slices.Clone(on.from) // the upper edge of each node's mass, and the mass up to it
	for j := range n {
		if edges[j] = (x[j] + x[min(j+1, n-1)]) / 2; j > 0 {
			total[j] += total[j-1]
		}
	}
	below := 0.0
	for j, edge := range edges {
		upTo, _, _ := grid.Interpolate(edges, total, min((edge+paid)/retained, x[n-1]), 4)
		on.from[j], below = upTo-below, upTo
	}
}

// tries reports whether a link is tried on the date, or else just after it, and at what exact time.
func (on *date) tries(l *pde.Link, dated bool) (t float64, ok bool) {
	b := &l.Barrier
	if b.Kind == boundary.Random || b.Kind == boundary.Touch {
		return 0, false
	}
	if dated {
		return on.Watches(b, on.t)
	}
	t, ok = on.Watches(b, on.After(on.t))
	return t, ok && !b.Discrete()
}

// route sends the mass from lo to hi, which is in a field, through that field's links from one on.
func (on *date) route(field, link int, lo, hi float64) {
	if lo >= hi || field == pde.Nowhere {
		return
	}
	f := &on.problem.Fields[field]
	for ; link < len(f.Links); link++ {
		l := &f.Links[link]
		t, tried := on.tries(l, true)
		if !tried {
			continue
		}
		send := func(fires bool, lo, hi float64) {
			if fires {
				on.route(l.To, l.Resume, lo, hi)
			} else {
				on.route(field, link+1, lo, hi)
			}
		}
		from, to := lo, hi // where the level is reached
		switch l.Barrier.Kind {
		case boundary.Up:
			from = min(max(l.Barrier.Level.At(0, t), lo), hi)
		case boundary.Down:
			to = min(max(l.Barrier.Level.At(0, t), lo), hi)
		}
		send(false, lo, from)
		send(false, to, hi)
		if l.Choice == pde.Forced && (l.If == nil || !l.If.VariesInSpace()) {
			send(l.If == nil || l.If.At(0, t) != 0, from, to)
		} else {
			on.split(from, to, func(x float64) bool { _, fires := on.outcome(field, link, x, t, true); return fires }, send)
		}
		return
	}
	keep := func(ends bool, lo, hi float64) {
		if !ends {
			on.keep(field, lo, hi)
		}
	}
	_, floor := on.Holds(f.Floor, on.t)
	if _, ceiling := on.Holds(f.Ceiling, on.t); floor || ceiling {
		on.split(lo, hi, func(x float64) bool { held := on.value(field, 0, x, false); return on.bounded(f, held, x) != held }, keep)
	} else {
		keep(false, lo, hi)
	}
}

// split divides a range into the parts in which a test holds and does not. It tries the middle of each cell.
func (on *date) split(lo, hi float64, holds func(x float64) bool, part func(holds bool, lo, hi float64)) {
	const halvings, inside = 24, 1e-9
	if lo >= hi {
		return
	}
	x, last := on.nodes, lo+inside*(hi-lo)
	was, end := holds(last), hi-inside*(hi-lo)
	for j := grid.Locate(x, lo); last < end; j++ {
		next := end
		if j+1 < len(x) {
			next = min(max((x[j]+x[j+1])/2, last), end)
		}
		if holds(next) != was {
			edge, _ := pricing.Bisect(last, next, halvings, func(x float64) bool { return holds(x) == was })
			part(was, lo, edge)
			lo, was = edge, !was
		}
		last = next
	}
	part(was, lo, hi)
}

// keep leaves the mass from lo to hi in a field. A node's mass is spread like its hat function.
func (on *date) keep(field int, lo, hi float64) {
	x, n := on.nodes, len(on.nodes)
	if len(on.moving[field]) == 0 {
		on.moving[field] = append(on.moving[field], make([]float64, n)...)
	}
	below := func(j int, y float64) float64 {
		left, right := x[max(j-1, 0)], x[min(j+1, n-1)]
		switch {
		case y <= left:
			return 0
		case y >= right:
			return 1
		case y < x[j]:
			return (y - left) * (y - left) / ((x[j] - left) * (right - left))
		}
		return 1 - (right-y)*(right-y)/((right-x[j])*(right-left))
	}
	first, last := grid.Locate(x, lo), min(sort.SearchFloat64s(x, hi), n-1)
	for j := first; j <= last; j++ {
		share := 1.0
		if j <= first+1 || j >= last-1 {
			share = below(j, hi) - below(j, lo)
		}
		on.moving[field][j] += share * on.from[j]
	}
}

// outcome returns whether a link that is tried at time t fires at x, and if so its value.
func (on *date) outcome(field, link int, x, t float64, dated bool) (value float64, fires bool) {
	l := &on.problem.Fields[field].Links[link]
	if !l.Barrier.Reached(x, t) || l.If != nil && l.If.At(x, t) == 0 {
		return 0, false
	}
	value = l.Value.At(x, t) + on.value(l.To, l.Resume, x, dated)
	return value, l.Choice == pde.Forced || float64(l.Choice)*(value-on.value(field, link+1, x, dated)) > 0
}

// value returns that of a field at x, with its links from one on still to be tried: on the date, or else just after it.
func (on *date) value(field, link int, x float64, dated bool) float64 {
	if field == pde.Nowhere {
		return 0
	}
	f := &on.problem.Fields[field]
	for ; link < len(f.Links); link++ {
		if t, tried := on.tries(&f.Links[link], dated); tried {
			if value, fires := on.outcome(field, link, x, t, dated); fires {
				return value
			}
		}
	}
	if dated {
		return on.bounded(f, on.value(field, 0, x, false), x)
	}
	row, j := on.lanes[field].row, grid.Locate(on.nodes, x)
	if row < 0 {
		return 0
	}
	u := on.values[row*len(on.nodes)+j:]
	return float64(u[0]) + float64(u[1]-u[0])*(x-on.nodes[j])/(on.nodes[j+1]-on.nodes[j])
}

// bounded returns a value within a field's obstacles of this date.
func (on *date) bounded(f *pde.Field, value, x float64) float64 {
	if t, holds := on.Holds(f.Ceiling, on.t); holds {
		value = min(value, f.Ceiling.Value.At(x, t))
	}
	if t, holds := on.Holds(f.Floor, on.t); holds {
		value = max(value, f.Floor.Value.At(x, t))
	}
	return value
}
