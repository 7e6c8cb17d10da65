package lattice

import (
	"math"
	"slices"
)

// smoother sets the nodes from a function that has kinks and jumps.
type smoother struct {
	r  *run
	on bool
	// signature is a hash of the choices that made up the last value. Between two
	// points with different signatures there is a kink or a jump.
	signature uint64
	// breaks are the values of y, on the current mesh, of those known so far.
	breaks []float64
	sums   []float64
	chosen []int
}

// Choices that enter a signature. A region is known by its index.
const (
	lowerChoice     = -1
	upperChoice     = -2
	firstLinkChoice = 1 << 20
)

func (s *smoother) note(choice int) { s.signature = s.signature*1000003 + uint64(choice+3) }

// addBreaks notes values of x, each raised by shift, as breaks.
func (s *smoother) addBreaks(shift float64, xs ...float64) {
	for _, x := range xs {
		if x+shift > 0 {
			s.breaks = append(s.breaks, s.r.log(x+shift)-s.r.now.offset)
		}
	}
}

// addFunction notes the breaks of f, each raised by shift. It cuts up each feature that
// the mesh does not resolve in the same way: finely at its middle, and ever more widely
// away from it until the pieces are cells.
func (s *smoother) addFunction(shift float64, f *function) {
	const (
		resolved = 4   // cells across a feature that needs no help
		finest   = 8   // pieces to a width
		growth   = 1.2 // from one cut's distance to the next
	)
	s.addBreaks(shift, f.breaks...)
	features, _ := f.Features()
	for _, b := range features {
		cell := (b.At + shift) * s.r.now.mesh.widthAt(s.r.log(b.At+shift)-s.r.now.offset)
		if !(b.Width > 0 && b.Width < resolved*cell) {
			continue
		}
		s.addBreaks(shift, b.At)
		for d := b.Width / finest; d < 3*resolved*cell; d = max(d+b.Width/finest, growth*d) {
			s.addBreaks(shift, b.At-d, b.At+d)
		}
	}
}

// at returns the point of the current mesh at y.
func (s *smoother) at(y float64) point {
	y += s.r.now.offset
	return point{s.r.x0 * math.Exp(y), y}
}

// fill sets a vector to value in the regions of its stack.
// It smooths the breaks, known or found, and appends to rough, if that is
// not nil, the nodes that this disturbs.
func (s *smoother) fill(of *state, in *stack, dst *vector, value func(point) float64, rough *[]int) {
	f := s.r.now
	signed := func(p point) (float64, uint64) {
		s.signature = 0
		v := value(p)
		return v, s.signature
	}
	for i, g := range of.regions {
		if g.stack != in {
			continue
		}
		var last uint64
		for node := g.first; node <= g.last; node++ {
			v, here := signed(point{f.node(node), f.mesh.y[node] + f.offset})
			if node > g.first && here != last && s.on {
				s.locate(signed, f.mesh.y[node-1], f.mesh.y[node], last, here)
			}
			dst.v[node], last = v, here
		}
		s.r.spend(g.last-g.first+1, valueCost)
		if s.on {
			w := of.row(f.mesh, i, dst.v)
			s.smooth(&w, value, rough)
		}
	}
}

// locate notes as a break a point in a cell at which the signature changes, unless
// the cell has one already.
func (s *smoother) locate(signed func(point) (float64, uint64), lo, hi float64, below, above uint64) {
	const halvings = 24
	margin, beside := sliver/1000*(hi-lo), sliver*(hi-lo)
	for _, y := range s.breaks {
		if y < lo-margin || y > hi+margin {
			continue
		}
		_, a := signed(s.at(y - beside))
		_, b := signed(s.at(y + beside))
		if (a == below || y < lo+margin) && (b == above || y > hi-margin) {
			return
		}
	}
	for range 3 { // breaks in one cell
		left, right, beyond := lo, hi, above
		for range halvings {
			middle := (left + right) / 2
			if _, here := signed(s.at(middle)); here == below {
				left = middle
			} else {
				right, beyond = middle, here
			}
		}
		s.r.spend(halvings, valueCost)
		if s.breaks = append(s.breaks, (left+right)/2); beyond == above {
			return
		}
		lo, below = right, beyond
	}
}

// smooth replaces the values near each break, and near a barrier that the values do
// not meet, by weighted means of value. A node's weight function is its part in
// cubic interpolation, so the tree then integrates value against any smooth
// density to fourth order, wherever the breaks fall between nodes.
func (s *smoother) smooth(w *row, value func(point) float64, rough *[]int) {
	from, to := w.span()
	if to-from < 3 {
		return
	}
	slices.Sort(s.breaks)
	chosen := s.choose(w, value, rough)
	for len(chosen) > 0 {
		n := 1
		for n < len(chosen) && chosen[n] == chosen[0]+n {
			n++
		}
		s.average(w, value, chosen[0], chosen[n-1])
		chosen = chosen[n:]
	}
}

// choose returns the ascending nodes that smooth must replace.
func (s *smoother) choose(w *row, value func(point) float64, rough *[]int) []int {
	from, to := w.span()
	chosen := s.chosen[:0]
	take := func(list []int, first, last int) []int {
		for i := max(first, w.first, 1); i <= min(last, w.last, len(w.v)-2); i++ {
			list = append(list, i)
		}
		return list
	}
	y, near := w.mesh.y, sliver*w.mesh.spacing
	lo, hi := max(w.lo.y+near, y[padding-1]), min(w.hi.y-near, y[len(y)-padding])
	for _, b := range s.breaks {
		if b > lo && b < hi {
			cell := w.mesh.above(b) - 1
			if chosen = take(chosen, cell-1, cell+2); rough != nil {
				*rough = take(*rough, cell-3, cell+4)
			}
		}
	}
	// The nodes next to a corner or a barrier share one polynomial, so they go together.
	taken := func(first, last int) bool {
		return slices.ContainsFunc(chosen, func(i int) bool { return i >= first && i <= last })
	}
	for _, corner := range w.corners {
		if taken(corner-3, corner+3) {
			chosen = take(chosen, corner-3, corner+3)
		}
	}
	needs := func(at *barrier, inward float64, first, last int) bool {
		if at.open() {
			return false
		}
		p := s.at(at.y + inward*near)
		return math.Abs(value(p)-at.value) > cornerError*(p.x+math.Abs(at.value)) || taken(first, last)
	}
	if needs(w.lo, 1, from, from+3) {
		chosen = take(chosen, from, from+3)
	}
	if needs(w.hi, -1, to-3, to) {
		chosen = take(chosen, to-3, to)
	}
	slices.Sort(chosen)
	s.chosen = slices.Compact(chosen)
	return s.chosen
}

// average replaces the values of the nodes from first to last.
func (s *smoother) average(w *row, value func(point) float64, first, last int) {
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
	s.sums = append(s.sums[:0], make([]float64, last-first+1)...)
	for cell := max(from, first-3); cell < min(to, last+3); cell++ {
		c := w.around(cell)
		if c.from > last || c.from+c.n <= first {
			continue
		}
		lo, _ := w.point(cell)
		hi, _ := w.point(cell + 1)
		s.integrate(lo, hi, func(y, weight float64) {
			v := value(s.at(y))
			for node := max(first, c.from); node <= min(last, c.from+c.n-1); node++ {
				s.sums[node-first] += weight * c.basis(node-c.from, y) * (v - base(node))
			}
		})
	}
	for node := first; node <= last; node++ {
		s.sums[node-first] = base(node) + s.sums[node-first]/w.mass(node)
	}
	copy(w.v[first:], s.sums)
}

// integrate applies the three-point Gauss rule between the breaks from lo to hi.
func (s *smoother) integrate(lo, hi float64, add func(y, weight float64)) {
	piece := func(end float64) {
		for _, node := range gauss {
			add(lo+node.at*(end-lo), node.weight*(end-lo))
		}
		s.r.spend(3, 2*valueCost)
		lo = end
	}
	for _, b := range s.breaks {
		if b > lo && b < hi {
			piece(b)
		}
	}
	piece(hi)
}
