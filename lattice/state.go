package lattice

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// front is all the layers at one time of a stage.
type front struct {
	mesh   *mesh
	stage  int
	t      float64 // just inside the stage
	offset float64 // added to the mesh's y
	states []state
}

// node returns x at a node.
func (f *front) node(i int) float64 {
	if f.offset == 0 {
		return f.mesh.x[i]
	}
	return f.mesh.x[i] * math.Exp(f.offset)
}

// state is one layer at one time. Its walls cut the range in which it lives into
// regions: region i lies between walls i and i+1.
type state struct {
	*layer
	walls   []wall
	regions []region
	// main holds the values where no clock runs.
	main   *sheet
	clocks []*clock
	// moving is set if the walls change within the stage.
	moving bool
	// corners are those of the mesh, if the values may keep a kink there.
	corners []int
	samples
}

// sheet is an array of values, and room for those of the next step.
type sheet struct {
	v, next []float64
	// On a clock's sheet, it runs out at deadline, which falls in slot.
	deadline float64
	slot     slot
}

// wall is a level watched continuously, or with an infinite y an open end.
type wall struct {
	x, y, value float64
	// clock is set if crossing only starts or stops it.
	clock *clock
}

func (w *wall) open() bool { return math.IsInf(w.y, 0) }

// region is the nodes, first to last, that branch to each other and to two walls.
type region struct {
	first, last int
	clock       *clock // the one that runs here, if any
}

// reached reports whether x is on or beyond a level.
func reached(kind boundary.Kind, x, level float64) bool {
	switch kind {
	case boundary.Up:
		return x >= level
	case boundary.Down:
		return x <= level
	case boundary.Touch:
		return x == level
	default:
		return true
	}
}

// layOut finds the walls and regions of s at the time of f.
func (r *run) layOut(f *front, s *state) {
	s.walls, s.regions = r.findWalls(f, s), s.regions[:0]
	// A node too near a wall could not branch to it with a probability under 1.
	gap := 0.6
	if r.binomial() {
		gap = 1 - 1e-6
	}
	y := f.mesh.y
	for i := 1; i < len(s.walls); i++ {
		lo, hi := &s.walls[i-1], &s.walls[i]
		g := region{first: 0, last: len(y) - 1}
		if !lo.open() {
			if g.first = f.mesh.above(lo.y); y[g.first]-lo.y < gap*(y[g.first]-y[g.first-1]) {
				g.first++
			}
		}
		if !hi.open() {
			if g.last = f.mesh.above(hi.y) - 1; hi.y-y[g.last] < gap*(y[g.last+1]-y[g.last]) {
				g.last--
			}
		}
		g.last = max(g.last, g.first-1)
		middle := (max(lo.y, y[0]) + min(hi.y, y[len(y)-1])) / 2
		for _, c := range s.clocks {
			if !reached(c.Barrier.Kind, middle, c.y) {
				continue
			}
			if g.clock != nil {
				r.fail(unsupported("two Parisian clocks would run at once in %q", s.Name))
			}
			g.clock = c
		}
		s.regions = append(s.regions, g)
	}
}

// findWalls returns the ascending walls of s, or none if it lives nowhere on the
// mesh. A level in the mesh's padding counts as off it.
func (r *run) findWalls(f *front, s *state) []wall {
	y := f.mesh.y
	bottom, top := y[padding-1], y[len(y)-padding]
	lo, hi := wall{y: math.Inf(-1)}, wall{y: math.Inf(1)}
	walls := s.walls[:0]
	walls = append(walls, lo)
	for i := range s.links {
		k := &s.links[i]
		if !k.during(f.stage) {
			continue
		}
		w := wall{x: r.level(s.layer, k, f.t), clock: s.clockOf(k)}
		if w.y = r.log(w.x) - f.offset; w.y < bottom || w.y > top {
			w.y = math.Copysign(math.Inf(1), w.y-bottom)
		}
		switch {
		case w.clock != nil:
			w.clock.y = w.y
			walls = append(walls, w)
		case k.Barrier.Kind == boundary.Touch:
			walls = append(walls, w)
		case k.Barrier.Kind == boundary.Up && (w.y < hi.y || w.y == hi.y && w.x < hi.x):
			hi = w
		case k.Barrier.Kind == boundary.Down && (w.y > lo.y || w.y == lo.y && w.x > lo.x):
			lo = w
		}
	}
	const same = 1e-12
	if !(lo.y+same < hi.y) {
		return walls[:0]
	}
	inner := slices.DeleteFunc(walls[1:], func(w wall) bool { return !(w.y > lo.y+same && w.y < hi.y-same) })
	slices.SortFunc(inner, func(a, b wall) int { return cmp.Compare(a.y, b.y) })
	walls = append(walls[:0], lo)
	for _, w := range inner {
		if last := &walls[len(walls)-1]; w.y-last.y > same {
			walls = append(walls, w)
		} else if w.clock == nil {
			*last = w
		} else if last.clock != nil {
			r.fail(unsupported("two Parisian clocks share a level in %q", s.Name))
		}
	}
	return append(walls, hi)
}

// row is the points of a region in order, walls included, with one sheet's values.
type row struct {
	mesh        *mesh
	lo, hi      *wall
	first, last int
	v           []float64
	corners     []int
}

func (s *state) row(m *mesh, i int, v []float64) row {
	return row{m, &s.walls[i], &s.walls[i+1], s.regions[i].first, s.regions[i].last, v, s.corners}
}

// span returns the indices of the first and last points. A wall has the index
// next to the region's nodes.
func (w *row) span() (from, to int) {
	from, to = w.first, w.last
	if !w.lo.open() {
		from--
	}
	if !w.hi.open() {
		to++
	}
	return from, to
}

func (w *row) point(i int) (y, value float64) {
	switch {
	case i < w.first:
		return w.lo.y, w.lo.value
	case i > w.last:
		return w.hi.y, w.hi.value
	}
	return w.mesh.y[i], w.v[i]
}

// cubic is a polynomial through up to four points.
type cubic struct {
	at, value [4]float64
	from, n   int // the index of the first point, and their number
}

// around returns the polynomial for the cell that begins at a point. It does not
// reach across a corner.
func (w *row) around(cell int) (c cubic) {
	from, to := w.span()
	cell = max(from, min(cell, to-1))
	for _, corner := range w.corners {
		if corner <= cell {
			from = max(from, corner)
		} else {
			to = min(to, corner)
		}
	}
	c.n = min(4, to-from+1)
	c.from = max(from, min(cell-1, to-c.n+1))
	for j := range c.n {
		c.at[j], c.value[j] = w.point(c.from + j)
	}
	return c
}

// basis returns the weight at y of point j.
func (c *cubic) basis(j int, y float64) float64 {
	above, below := 1.0, 1.0
	for k := range c.n {
		if k != j {
			above, below = above*(y-c.at[k]), below*(c.at[j]-c.at[k])
		}
	}
	return above / below
}

func (c *cubic) eval(y float64) float64 {
	d := c.value // becomes the divided differences
	for k := 1; k < c.n; k++ {
		for j := c.n - 1; j >= k; j-- {
			d[j] = (d[j] - d[j-1]) / (c.at[j] - c.at[j-k])
		}
	}
	sum := 0.0
	for j := c.n - 1; j >= 0; j-- {
		sum = d[j] + (y-c.at[j])*sum
	}
	return sum
}

// interpolate returns the value at y. Off the mesh it is linear in x.
func (w *row) interpolate(y float64) float64 {
	cell := w.mesh.above(y) - 1
	if cell >= w.first && cell <= w.last && w.mesh.y[cell] == y {
		return w.v[cell]
	}
	if from, to := w.span(); to > from && (cell < 0 || cell == len(w.mesh.y)-1) {
		cell = max(from, min(cell, to-1))
		y0, v0 := w.point(cell)
		y1, v1 := w.point(cell + 1)
		return v0 + (v1-v0)*math.Expm1(y-y0)/math.Expm1(y1-y0)
	}
	c := w.around(cell)
	return c.eval(y)
}

// mass returns the weight of a node in the sums that the tree conserves: half the
// span of its branches, corrected near a wall for the stand-in past it.
func (w *row) mass(node int) float64 {
	y := w.mesh.y
	mass := (y[node+1] - y[node-1]) / 2
	for _, end := range [...]struct {
		*wall
		edge, inward int
	}{{w.lo, w.first, 1}, {w.hi, w.last, -1}} {
		depth := (node - end.edge) * end.inward
		if end.open() || depth > 1 {
			continue
		}
		past := end.edge - end.inward
		c := w.around(past)
		pull := func(depth int) float64 {
			if j := end.edge + depth*end.inward - c.from; j >= 0 && j < c.n {
				return c.basis(j, y[past])
			}
			return 0
		}
		edge := 1 / (1 + pull(1) + 2*pull(2))
		if depth == 0 {
			mass *= edge
		} else {
			mass *= 1 - edge*pull(2)*(y[end.edge]-end.y)/(y[node]-end.y)
		}
	}
	return mass
}

// point is a value of x and its y.
type point struct{ x, y float64 }

func (r *run) point(x float64) point { return point{x, r.log(x)} }

// stay is a Parisian clock that is already running. The zero stay is none.
type stay struct {
	clock *clock
	sheet *sheet
	// due, in their place, is the link whose clock runs out on the date being crossed.
	due *link
}

// fired returns the first continuous link of l that fires at once at x, at the
// time of f, or nil.
func (r *run) fired(f *front, l *layer, x float64) *link {
	r.spend(len(l.links), linkCost)
	for i := range l.links {
		k := &l.links[i]
		if k.during(f.stage) && k.Barrier.Parisian == 0 && reached(k.Barrier.Kind, x, r.level(l, k, f.t)) {
			return k
		}
	}
	return nil
}

// enter returns the value of being in a layer at p, at the time of f.
func (r *run) enter(f *front, index int, p point, running stay) float64 {
	s := &f.states[index]
	if k := r.fired(f, s.layer, p.x); k != nil {
		return r.leave(f, s.layer, k, p)
	}
	if len(s.regions) == 0 {
		return 0 // p is at the very end of the mesh, where no path goes
	}
	i, y := 0, p.y-f.offset
	for i+1 < len(s.regions) && y > s.walls[i+1].y {
		i++
	}
	r.mark(i)
	row, c, v := s.row(f.mesh, i, s.main.v), s.regions[i].clock, 0.0
	switch {
	case c == nil:
		v = row.interpolate(y)
	case running.clock != nil && running.clock.link == c.link:
		row.v = running.sheet.v
		v = row.interpolate(y)
	default:
		for j, sheet := range c.fresh {
			row.v = sheet.v
			v += c.blend[j] * row.interpolate(y)
		}
	}
	// Bounding here only undoes the error of interpolation, so it is no new branch.
	trail := r.trail
	v = r.bound(s.layer, v, p.x, f.t)
	r.trail = trail
	return v
}

// leave returns the value of a link that fires at p, at the time of f.
func (r *run) leave(f *front, l *layer, k *link, p point) float64 {
	r.mark(k.index + firstLinkMark)
	v := r.add(l, k, f.t)
	if k.to >= 0 {
		v += r.enter(f, k.to, p, stay{})
	}
	return v
}

// bound returns v held between the continuous obstacles of l.
func (r *run) bound(l *layer, v, x, t float64) float64 {
	return r.clamp(l, v, x, t, l.Lower.Continuous(), l.Upper.Continuous())
}

func (r *run) clamp(l *layer, v, x, t float64, lower, upper bool) float64 {
	free := v
	if upper {
		v = min(v, r.upperAt(l, x, t))
	}
	capped := v
	if lower {
		v = max(v, r.lowerAt(l, x, t))
	}
	if noise := 1e-9 * (math.Abs(free) + x); v-capped > noise {
		r.mark(lowerMark)
	} else if free-v > noise {
		r.mark(upperMark)
	}
	return v
}
