package pde

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// dirichlet is a row whose value is given: by a continuously watched barrier, or by an
// edge. It cuts the lane in two. Beyond an up or down barrier the rows go on
// solving the equation, but nothing reads them.
type dirichlet struct {
	level *boundary.Func // nil at an edge
	edge  *boundary.Edge
	// live is the way, in nodes, to the side that matters, or 0 if both do. If absorbing,
	// the field never gets to the other.
	live      int
	absorbing bool
	// moving says that the level is not on a node throughout the period, so that at
	// each stage the nearest node is moved to it.
	moving    bool
	row       int // −1 while the level is off the mesh
	at, value float64
	// clearance is how far the value was above the floor at the last stage.
	clearance float64

	// A direct row's value is offset plus one row of another field, if any.
	direct  bool
	offset  float64
	from    *lane
	fromRow int

	// saved is what a moving row has overwritten.
	saved struct {
		sub, diag, super [3]float64
		floor, ceiling   float64
	}
}

// findDirichlet lists the Dirichlet rows of the lane's new period.
func (ln *lane) findDirichlet() {
	f := ln.terms
	ln.dirichlet = ln.dirichlet[:0]
	for i := range f.Links {
		b := &f.Links[i].Barrier
		beyond := int(bit(b.Kind == boundary.Up)) - int(bit(b.Kind == boundary.Down))
		if !b.HasLevel() || b.Discrete() {
			continue
		} else if _, watched := ln.Watches(b, ln.middle()); watched && f.Links[i].immediate() && ln.allows(&f.Links[i]) {
			ln.addLevel(dirichlet{level: &b.Level, live: -beyond, absorbing: beyond != 0})
		} else if ln.clock != nil && i == ln.clock.place {
			ln.addLevel(dirichlet{level: &b.Level, live: beyond})
		}
	}
	if f.Left.Kind == boundary.Dirichlet && ln.first == 0 {
		ln.add(dirichlet{edge: &f.Left, row: ln.row(ln.first)})
	}
	if f.Right.Kind == boundary.Dirichlet && ln.last == len(ln.x)-1 {
		ln.add(dirichlet{edge: &f.Right, row: ln.row(ln.last)})
	}
}

// allows reports whether a link's condition, which does not depend on x, holds in this period.
func (ln *lane) allows(l *Link) bool {
	return l.If == nil || l.If.AtGiven(0, ln.middle(), []float64{ln.layer.variable}) != 0
}

// addLevel adds the row of a level, tied straight to its source if that stays the same
// all period.
func (ln *lane) addLevel(d dirichlet) {
	level, fixed := d.level.AsConstant()
	node, on := ln.job.nodeOf(*d.level, ln.period.Start, ln.period.End)
	if on && (node < ln.first || node > ln.last) || fixed && !ln.job.Frame.Moves() && (level < ln.x[ln.first] || level > ln.x[ln.last]) {
		return
	}
	if d.moving, d.at = !on, d.level.At(0, ln.middle()); on {
		d.row = ln.row(node)
	}
	if on && ln.net == nil {
		if to := follow(ln.Line, ln.problem, ln.field, d.at, ln.middle()); to.fixed {
			d.direct, d.offset = true, ln.checked(ln.field, TermLinkValue, d.at, ln.middle(), to.value)
			if to.field != Nowhere {
				d.from, d.fromRow = ln.fields[to.field], ln.fields[to.field].row(node)
			}
		}
	}
	ln.add(d)
}

func (ln *lane) add(d dirichlet) {
	if d.moving || !slices.ContainsFunc(ln.dirichlet, func(q dirichlet) bool { return !q.moving && q.row == d.row }) {
		ln.dirichlet = append(ln.dirichlet, d)
	}
}

// fixDirichlet makes identities of the rows that do not move. It reads an obstacle that
// jumps on an absorbing boundary from the side on which the field lives.
func (ln *lane) fixDirichlet() {
	f, l := ln.terms, ln.index
	for i := range ln.dirichlet {
		d := &ln.dirichlet[i]
		if d.moving {
			continue
		}
		ln.sub[d.row][l], ln.diag[d.row][l], ln.super[d.row][l] = 0, 0, 0
		if ln.pasting != nil {
			ln.pasting[d.row][l] = 0
		}
		if node := ln.node(d.row); node == ln.first || node == ln.last {
			ln.edges[bit(node == ln.last)] = edgeTerm{}
		}
		if !d.absorbing {
			continue
		}
		level := d.level.At(0, ln.time)
		live := level + float64(d.live)*epsilon(level)/10
		if ln.floor != nil && breaksAt(f.Floor.Value, level) {
			ln.loosened, ln.floor[d.row][l] = true, max(f.Floor.Value.At(level, ln.time), f.Floor.Value.At(live, ln.time))
		}
		if ln.ceiling != nil && breaksAt(f.Ceiling.Value, level) {
			ln.loosened, ln.ceiling[d.row][l] = true, min(f.Ceiling.Value.At(level, ln.time), f.Ceiling.Value.At(live, ln.time))
		}
	}
}

// setDirichlet finds the value of each Dirichlet row at this stage, and moves those that
// move. It reports whether any does.
func (ln *lane) setDirichlet() (moving bool) {
	for i := range ln.dirichlet {
		d := &ln.dirichlet[i]
		switch {
		case d.direct:
			if d.value = d.offset; d.from != nil {
				d.value += d.from.values.latest[d.fromRow][d.from.index]
			}
		case d.edge != nil:
			d.at = ln.x[ln.node(d.row)]
			d.value = ln.checked(ln.field, TermEdge, d.at, ln.time, d.edge.Value.At(d.at, ln.time))
		default:
			if d.at = ln.checked(ln.field, TermLevel, 0, ln.time, d.level.At(0, ln.time)); d.moving {
				moving = true
				ln.move(d)
			}
			if d.row >= 0 {
				d.value = ln.entering(d.at, ln.time)
			}
		}
		if ln.floor != nil && d.row >= 0 {
			d.raise(ln.task, ln.floor[d.row][ln.index])
		}
	}
	return moving
}

// raise lifts the value to the floor, below which it would be a second region of contact.
func (d *dirichlet) raise(tk *task, floor float64) {
	tk.noteKink(d.clearance, d.value-floor)
	d.clearance, d.value = d.value-floor, max(d.value, floor)
}

// noteKink takes a value's distance from an obstacle at the last stage and at this one. If it has
// met the obstacle between them, it has a kink in time, which the steps miss by about the amount
// added to the job's roughness.
func (tk *task) noteKink(before, now float64) {
	if before*now < 0 {
		tk.roughness += math.Abs(now-before) * tk.step / (tk.time + tk.step) / 2
	}
}

// entering returns the latest value of entering the lane's field at (x, t).
func (ln *lane) entering(x, t float64) float64 {
	tk, field := ln.task, ln.field
	if n := tk.net; n != nil {
		n.point = point{x: x, cell: -1}
		o := n.walk(n.moment(t), step{field: field, variable: ln.layer.variable})
		tk.fail(n.err)
		return o.value
	}
	d := follow(tk.Line, tk.problem, field, x, t)
	value := tk.checked(field, TermLinkValue, x, t, d.value)
	if d.field == Nowhere {
		return value
	}
	return value + tk.fields[d.field].interpolate(tk.fields[d.field].values.latest, x, t)
}

// interpolate returns a solution's value at x, from nodes on x's side of every barrier.
func (ln *lane) interpolate(values []row, x, t float64) float64 {
	const points = 4
	node, on := nearest(ln.x, x)
	if on && node >= ln.first && node <= ln.last {
		return values[ln.row(node)][ln.index]
	}
	lo, hi := between(ln.Line, ln.terms, ln.x, ln.first, ln.last, x, t)
	if ln.x[node] > x {
		node--
	}
	lo = max(min(node-points/2+1, hi-points+1), lo)
	hi = min(lo+points-1, hi)
	if x < ln.x[lo] && lo == 0 || x > ln.x[hi] && hi == len(ln.x)-1 {
		lo, hi = max(lo, min(node, hi-1)), min(hi, max(node, lo)+1) // off the mesh, go straight on
	}
	var y [points]float64
	for j := lo; j <= hi; j++ {
		y[j-lo] = values[ln.row(j)][ln.index]
	}
	value, _, _ := grid.Interpolate(ln.x[lo:hi+1], y[:hi-lo+1], x, points)
	return value
}

// between narrows the nodes first to last to those that no barrier watched
// continuously at t parts from the point. It keeps at least one.
func between(c timeline.Line, f *Field, x []float64, first, last int, at, t float64) (lo, hi int) {
	lo, hi = first, last
	for i := range f.Links {
		b := &f.Links[i].Barrier
		if b.Discrete() || !b.HasLevel() {
			continue
		} else if _, watched := c.Watches(b, t); !watched {
			continue
		}
		level := b.Level.At(0, t)
		node, on := nearest(x, level)
		if above := at > level || at == level && b.Kind == boundary.Down; above {
			if !on && x[node] < level {
				node++
			}
			lo = min(max(lo, node), hi)
		} else {
			if !on && x[node] > level {
				node--
			}
			hi = max(min(hi, node), lo)
		}
	}
	return lo, hi
}
