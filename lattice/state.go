package lattice

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// slice is a time slice of the tree: the state of every layer at one time in a period.
type slice struct {
	mesh   *mesh
	period int
	t      float64 // just inside the period
	offset float64 // added to the mesh's y
	states []state
}

// node returns x at a node.
func (f *slice) node(i int) float64 {
	if f.offset == 0 {
		return f.mesh.x[i]
	}
	return f.mesh.x[i] * math.Exp(f.offset)
}

// y returns the place on the mesh of a value of x, or −∞ if x is not positive.
func (f *slice) y(x float64) float64 { return math.Log(max(x, 0)/f.mesh.x0) - f.offset }

// point returns the point at a place on the mesh.
func (f *slice) point(y float64) point {
	y += f.offset
	return point{f.mesh.x0 * math.Exp(y), y}
}

// state is one layer at one time. Its barriers cut the range in which it lives into
// regions: region i lies between barriers i and i+1.
type state struct {
	*layer
	barriers []barrier
	regions  []region
	// stacks lists own and then each clock's stack. The one vector of own is main.
	stacks []*stack
	own    stack
	main   *vector
	clocks []*clock
	// moving is set if the barriers change within the period.
	moving bool
	// corners are the mesh's corners, or nil if this layer's value has no kink at them.
	corners []int
	samples
}

// barrier is a level watched continuously, or with an infinite y an open end.
type barrier struct {
	x, y, value float64
	// permeable is set for a Parisian level, which absorbs no path and only separates two stacks.
	permeable bool
}

func (b *barrier) open() bool { return math.IsInf(b.y, 0) }

// region is the nodes between two neighbouring barriers, from first to last.
type region struct {
	first, last int
	stack       *stack
}

// reached reports whether x is on or beyond a level.
func reached(kind boundary.Kind, x, level float64) bool {
	return x == level || kind == boundary.Up && x > level || kind == boundary.Down && x < level
}

// layOut finds the barriers and regions of s now.
func (f *slice) layOut(s *state, fault *fault) {
	s.barriers, s.regions = f.findBarriers(s, fault), s.regions[:0]
	m, y, gap := f.mesh, f.mesh.y, f.mesh.barrierGap
	for i := 1; i < len(s.barriers); i++ {
		lo, hi := &s.barriers[i-1], &s.barriers[i]
		g := region{0, len(y) - 1, f.stackAt(s, (max(lo.y, y[0])+min(hi.y, y[len(y)-1]))/2, fault)}
		if !lo.open() {
			if g.first = m.above(lo.y); y[g.first]-lo.y < gap*(y[g.first]-y[g.first-1]) {
				g.first++
			}
		}
		if !hi.open() {
			if g.last = m.above(hi.y) - 1; hi.y-y[g.last] < gap*(y[g.last+1]-y[g.last]) {
				g.last--
			}
		}
		g.last = max(g.last, g.first-1)
		s.regions = append(s.regions, g)
	}
}

// barrierOf returns the barrier of k at the slice's time. A level in the mesh's padding counts as off the mesh.
func (f *slice) barrierOf(k *link) barrier {
	b, y := barrier{x: k.level.at(0, f.t), permeable: k.timed}, f.mesh.y
	if b.y = f.y(b.x); b.y < y[padding-1] || b.y > y[len(y)-padding] {
		b.y = math.Copysign(math.Inf(1), b.y-y[padding-1])
	}
	return b
}

// findBarriers returns the barriers of s in ascending order, or none if its links fire everywhere on the
// mesh.
func (f *slice) findBarriers(s *state, fault *fault) []barrier {
	lo, hi := barrier{y: math.Inf(-1)}, barrier{y: math.Inf(1)}
	all := append(s.barriers[:0], lo) //nolint:gocritic // it reuses that memory
	for i := range s.links {
		k := &s.links[i]
		if !k.during(f.period) {
			continue
		}
		switch b := f.barrierOf(k); {
		case b.permeable || k.Barrier.Kind == boundary.Touch:
			all = append(all, b)
		case k.Barrier.Kind == boundary.Up && (b.y < hi.y || b.y == hi.y && b.x < hi.x):
			hi = b
		case k.Barrier.Kind == boundary.Down && (b.y > lo.y || b.y == lo.y && b.x > lo.x):
			lo = b
		}
	}
	if !(lo.y+roundOff < hi.y) {
		return all[:0]
	}
	inner := slices.DeleteFunc(all[1:], func(b barrier) bool { return !(b.y > lo.y+roundOff && b.y < hi.y-roundOff) })
	slices.SortFunc(inner, func(a, b barrier) int { return cmp.Compare(a.y, b.y) })
	all = append(all[:0], lo)
	for _, b := range inner {
		if last := &all[len(all)-1]; b.y-last.y > roundOff {
			all = append(all, b)
		} else if !b.permeable {
			*last = b
		} else if last.permeable {
			fault.fail(unsupported("two Parisian clocks share a level in %q", s.Name))
		}
	}
	return append(all, hi)
}

// point is a value of x and its y.
type point struct{ x, y float64 }

// evaluator gives a layer's value at any point of a slice. It follows the links that fire there and
// applies the obstacles, and it records those choices in its signature.
type evaluator struct {
	*meter
	line      timeline.Line
	signature signature
}

// fired returns the first continuous link of l that fires at once at x, at the
// time of f, or nil.
func (e *evaluator) fired(f *slice, l *layer, x float64) *link {
	e.spend(len(l.links), linkCost)
	for i := range l.links {
		k := &l.links[i]
		if k.during(f.period) && !k.timed && reached(k.Barrier.Kind, x, k.level.at(0, f.t)) {
			return k
		}
	}
	return nil
}

// enter returns the value of being in a layer at p, at the time of f.
func (e *evaluator) enter(f *slice, l *layer, p point, at position) float64 {
	s := &f.states[l.index]
	if k := e.fired(f, l, p.x); k != nil {
		return e.leave(f, k, p)
	}
	if len(s.regions) == 0 {
		return 0 // p is at the very end of the mesh, where no path goes
	}
	i, y := 0, p.y-f.offset
	for i+1 < len(s.regions) && y > s.barriers[i+1].y {
		i++
	}
	e.signature.note(i)
	// The obstacles only correct an error of interpolation here, so the signature must not change.
	signature := e.signature
	v := e.clamp(l, s.valueAt(f.mesh, i, y, at), p.x, f.t)
	e.signature = signature
	return v
}

// leave returns the value of a link that fires at p, at the time of f.
func (e *evaluator) leave(f *slice, k *link, p point) float64 {
	e.signature.note(k.index + firstLinkChoice)
	v := k.add.at(0, f.t)
	if k.to != nil {
		v += e.enter(f, k.to, p, position{})
	}
	return v
}

// clamp returns v held between the continuous obstacles of l.
func (e *evaluator) clamp(l *layer, v, x, t float64) float64 {
	return e.project(l, v, x, t, l.floored, l.capped)
}

// project returns v held between the given obstacles of l, the lower prevailing.
func (e *evaluator) project(l *layer, v, x, t float64, lower, upper bool) float64 {
	if !lower && !upper {
		return v
	}
	free := v
	if upper {
		v = min(v, l.upper.on(x, t, e.line))
	}
	capped := v
	if lower {
		v = max(v, l.lower.on(x, t, e.line))
	}
	if noise := valueNoise * (math.Abs(free) + x); v-capped > noise {
		e.signature.note(lowerChoice)
	} else if free-v > noise {
		e.signature.note(upperChoice)
	}
	return v
}
