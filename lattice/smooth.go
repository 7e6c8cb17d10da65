package lattice

import (
	"math"
	"slices"
)

// Marks name the choices that make up a value. Between two points whose values
// were reached by different choices there is a kink or a jump.
const (
	lowerMark     = -1
	upperMark     = -2
	firstLinkMark = 1 << 20 // regions are marked by their index
)

func (r *run) mark(choice int) { r.trail = r.trail*1000003 + uint64(choice+3) }

func (p *plan) smoothing() bool { return !p.NoSmoothing && !p.exactPath() }

// addBreaks notes values of x, each raised by shift, as breaks.
func (r *run) addBreaks(shift float64, xs ...float64) {
	for _, x := range xs {
		if x+shift > 0 {
			r.breaks = append(r.breaks, r.log(x+shift)-r.now.offset)
		}
	}
}

// at returns the point of the current mesh at y.
func (r *run) at(y float64) point {
	y += r.now.offset
	return point{r.Process.X * math.Exp(y), y}
}

// fill sets a sheet to value in the regions where the clock, which may be nil,
// runs. It smooths the breaks, known or found, and appends to rough, if that is
// not nil, the nodes that this disturbs.
func (r *run) fill(s *state, c *clock, sheet *sheet, value func(point) float64, rough *[]int) {
	f := r.now
	trail := func(p point) (float64, uint64) {
		r.trail = 0
		v := value(p)
		return v, r.trail
	}
	for i, g := range s.regions {
		if g.clock != c {
			continue
		}
		var last uint64
		for node := g.first; node <= g.last; node++ {
			v, here := trail(point{f.node(node), f.mesh.y[node] + f.offset})
			if node > g.first && here != last && r.smoothing() {
				r.locate(trail, f.mesh.y[node-1], f.mesh.y[node], last, here)
			}
			sheet.v[node], last = v, here
		}
		r.spend(g.last-g.first+1, valueCost)
		if r.smoothing() {
			w := s.row(f.mesh, i, sheet.v)
			r.smooth(&w, value, rough)
		}
	}
}

// locate notes as a break a point in a cell at which the trail changes, unless
// the cell has one already.
func (r *run) locate(trail func(point) (float64, uint64), lo, hi float64, below, above uint64) {
	const halvings = 24
	margin := 1e-9 * (hi - lo)
	for _, y := range r.breaks {
		if y < lo-margin || y > hi+margin {
			continue
		}
		_, a := trail(r.at(y - 1e3*margin))
		_, b := trail(r.at(y + 1e3*margin))
		if (a == below || y < lo+margin) && (b == above || y > hi-margin) {
			return
		}
	}
	for range 3 { // breaks in one cell
		left, right, beyond := lo, hi, above
		for range halvings {
			middle := (left + right) / 2
			if _, here := trail(r.at(middle)); here == below {
				left = middle
			} else {
				right, beyond = middle, here
			}
		}
		r.spend(halvings, valueCost)
		if r.breaks = append(r.breaks, (left+right)/2); beyond == above {
			return
		}
		lo, below = right, beyond
	}
}

// smooth replaces the values near each break, and near a wall that the values do
// not meet, by weighted means of value. A node's weight function is its part in
// cubic interpolation, so the tree then integrates value against any smooth
// density to fourth order, wherever the breaks fall between nodes.
func (r *run) smooth(w *row, value func(point) float64, rough *[]int) {
	from, to := w.span()
	if to-from < 3 {
		return
	}
	slices.Sort(r.breaks)
	chosen := r.choose(w, value, rough)
	for len(chosen) > 0 {
		n := 1
		for n < len(chosen) && chosen[n] == chosen[0]+n {
			n++
		}
		r.average(w, value, chosen[0], chosen[n-1])
		chosen = chosen[n:]
	}
}

// choose returns the ascending nodes that smooth must replace.
func (r *run) choose(w *row, value func(point) float64, rough *[]int) []int {
	from, to := w.span()
	chosen := r.chosen[:0]
	take := func(list []int, first, last int) []int {
		for i := max(first, w.first, 1); i <= min(last, w.last, len(w.v)-2); i++ {
			list = append(list, i)
		}
		return list
	}
	y, near := w.mesh.y, 1e-6*w.mesh.spacing
	lo, hi := max(w.lo.y+near, y[padding-1]), min(w.hi.y-near, y[len(y)-padding])
	for _, b := range r.breaks {
		if b > lo && b < hi {
			cell := w.mesh.above(b) - 1
			if chosen = take(chosen, cell-1, cell+2); rough != nil {
				*rough = take(*rough, cell-3, cell+4)
			}
		}
	}
	// The nodes next to a corner or a wall share one polynomial, so they go together.
	taken := func(first, last int) bool {
		return slices.ContainsFunc(chosen, func(i int) bool { return i >= first && i <= last })
	}
	for _, corner := range w.corners {
		if taken(corner-3, corner+3) {
			chosen = take(chosen, corner-3, corner+3)
		}
	}
	needs := func(at *wall, inward float64, first, last int) bool {
		if at.open() {
			return false
		}
		p := r.at(at.y + inward*near)
		return math.Abs(value(p)-at.value) > 1e-5*(p.x+math.Abs(at.value)) || taken(first, last)
	}
	if needs(w.lo, 1, from, from+3) {
		chosen = take(chosen, from, from+3)
	}
	if needs(w.hi, -1, to-3, to) {
		chosen = take(chosen, to-3, to)
	}
	slices.Sort(chosen)
	r.chosen = slices.Compact(chosen)
	return r.chosen
}

// average replaces the values of the nodes from first to last.
func (r *run) average(w *row, value func(point) float64, first, last int) {
	from, to := w.span()
	// Weighing departures from a base keeps a constant exact.
	base := func(node int) float64 {
		switch {
		case !w.lo.open() && node <= from+3 && (w.hi.open() || node-from <= to-node):
			return w.lo.value
		case !w.hi.open() && node >= to-3:
			return w.hi.value
		}
		for _, corner := range w.corners {
			if corner >= max(node-3, w.first) && corner <= min(node+3, w.last) {
				return w.v[corner]
			}
		}
		return w.v[node]
	}
	r.sums = append(r.sums[:0], make([]float64, last-first+1)...)
	for cell := max(from, first-3); cell < min(to, last+3); cell++ {
		c := w.around(cell)
		if c.from > last || c.from+c.n <= first {
			continue
		}
		lo, _ := w.point(cell)
		hi, _ := w.point(cell + 1)
		r.integrate(lo, hi, func(y, weight float64) {
			v := value(r.at(y))
			for node := max(first, c.from); node <= min(last, c.from+c.n-1); node++ {
				r.sums[node-first] += weight * c.basis(node-c.from, y) * (v - base(node))
			}
		})
	}
	for node := first; node <= last; node++ {
		r.sums[node-first] = base(node) + r.sums[node-first]/w.mass(node)
	}
	copy(w.v[first:], r.sums)
}

// integrate applies the three-point Gauss rule between the breaks from lo to hi.
func (r *run) integrate(lo, hi float64, add func(y, weight float64)) {
	piece := func(end float64) {
		middle, half := (lo+end)/2, (end-lo)/2
		add(middle-half*math.Sqrt(0.6), half*5/9)
		add(middle, half*8/9)
		add(middle+half*math.Sqrt(0.6), half*5/9)
		r.spend(3, 2*valueCost)
		lo = end
	}
	for _, b := range r.breaks {
		if b > lo && b < hi {
			piece(b)
		}
	}
	piece(hi)
}
