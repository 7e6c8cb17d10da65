package lattice

import (
	"math"
	"slices"
)

// smoother sets the nodes from a function that has kinks and jumps, by averaging it near them.
type smoother struct {
	*meter
	now       *slice
	on        bool
	signature *signature // of the value that was computed last
	breaks    []float64  // the places on the mesh of the kinks and jumps known so far
	sums      []float64
	chosen    []int
}

// signature is a hash of the choices that went into a value: which links fired and which obstacles
// bound. Between two points with different signatures there is a kink or a jump.
type signature uint64

// Choices that enter a signature. A region is known by its index.
const (
	lowerChoice     = -1
	upperChoice     = -2
	firstLinkChoice = 1 << 20
)

func (s *signature) note(choice int) { *s = *s*1000003 + signature(choice+3) }

// addBreaks notes values of x, each raised by shift, as breaks.
func (s *smoother) addBreaks(shift float64, xs ...float64) {
	for _, x := range xs {
		if x+shift > 0 {
			s.breaks = append(s.breaks, s.now.y(x+shift))
		}
	}
}

// addFunction notes the breaks of f, each raised by shift. A feature of f that is too narrow for the mesh
// gets extra breaks for the quadrature: close together at its middle, and wider apart away from it until they
// are a cell apart.
func (s *smoother) addFunction(shift float64, f *function) {
	const (
		resolved = 4   // cells across a feature that needs no help
		finest   = 8   // pieces to a width
		growth   = 1.2 // from one cut's distance to the next
	)
	s.addBreaks(shift, f.breaks...)
	features, _ := f.Features()
	for _, b := range features {
		cell := (b.At + shift) * s.now.mesh.widthAt(s.now.y(b.At+shift))
		if !(b.Width > 0 && b.Width < resolved*cell) {
			continue
		}
		s.addBreaks(shift, b.At)
		for d := b.Width / finest; d < 3*resolved*cell; d = max(d+b.Width/finest, growth*d) {
			s.addBreaks(shift, b.At-d, b.At+d)
		}
	}
}

// fill sets a vector to the given function in the regions of its stack, and smooths the kinks and jumps that
// are known or that it finds. The nodes that smoothing disturbs are appended to rough, unless that is nil.
func (s *smoother) fill(of *state, in *stack, dst *vector, value func(point) float64, rough *[]int) {
	f := s.now
	signed := func(p point) (float64, signature) {
		*s.signature = 0
		v := value(p)
		return v, *s.signature
	}
	for i, g := range of.regions {
		if g.stack != in {
			continue
		}
		var last signature
		for node := g.first; node <= g.last; node++ {
			v, here := signed(point{f.node(node), f.mesh.y[node] + f.offset})
			if node > g.first && here != last && s.on {
				s.locate(signed, f.mesh.y[node-1], f.mesh.y[node], last, here)
			}
			dst.v[node], last = v, here
		}
		s.spend(g.last-g.first+1, valueCost)
		if s.on {
			w := of.row(f.mesh, i, dst.v)
			s.smooth(&w, value, rough)
		}
	}
}

// locate bisects for the points in a cell at which the signature changes, and adds them to the breaks. It
// does nothing if a known break explains the change.
func (s *smoother) locate(signed func(point) (float64, signature), lo, hi float64, below, above signature) {
	const halvings = 24
	margin, beside := sliver/1000*(hi-lo), sliver*(hi-lo)
	for _, y := range s.breaks {
		if y < lo-margin || y > hi+margin {
			continue
		}
		_, a := signed(s.now.point(y - beside))
		_, b := signed(s.now.point(y + beside))
		if (a == below || y < lo+margin) && (b == above || y > hi-margin) {
			return
		}
	}
	for range 3 { // breaks in one cell
		left, right, beyond := lo, hi, above
		for range halvings {
			middle := (left + right) / 2
			if _, here := signed(s.now.point(middle)); here == below {
				left = middle
			} else {
				right, beyond = middle, here
			}
		}
		s.spend(halvings, valueCost)
		if s.breaks = append(s.breaks, (left+right)/2); beyond == above {
			return
		}
		lo, below = right, beyond
	}
}

// smooth replaces the values near each break, and near a barrier where the value jumps, by weighted means of
// the function. A node's weight function is its basis function in cubic interpolation. The tree then
// integrates the function against any smooth density to fourth order, wherever the breaks fall between nodes.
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
		p := s.now.point(at.y + inward*near)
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
			v := value(s.now.point(y))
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
		s.spend(3, 2*valueCost)
		lo = end
	}
	for _, b := range s.breaks {
		if b > lo && b < hi {
			piece(b)
		}
	}
	piece(hi)
}
