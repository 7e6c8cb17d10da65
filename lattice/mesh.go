package lattice

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// mesh is the nodes of one time slice, truncated where paths no longer matter.
type mesh struct {
	x0   float64
	y, x []float64 // ascending; y = log(x/x0)
	// even is set if all cells are equally wide, and spacing is their usual width.
	even    bool
	spacing float64
	// barrierGap is the least distance, in cells, from a barrier to the first node inside it. A
	// nearer node would need a probability over 1 to branch to the barrier.
	barrierGap float64
	corners    []int // the ascending indices of the required nodes that are corners
	depth      int   // how many times the adaptive mesh has halved the spacing
}

const (
	maxNodes = 1 << 20
	padding  = 4 // nodes added at each end
	// widestCell bounds the spacing in y. A local volatility that would need wider cells is capped.
	widestCell = 0.75
)

// deviations returns the half-width of a tree's truncated domain, in standard deviations. It grows with the
// tree's size, so that comparing trees shows the truncation error. It also grows with the problem's Bound, to
// keep the bound times the normal density at the edge the same, and likewise with the discount factor there.
func (g *graph) deviations(size float64) float64 {
	usual := min(4.5+0.2*math.Log2(size), widestDomain)
	return min(math.Sqrt(usual*usual+2*math.Log(max(g.bound/g.x0, 1))+2*g.tilt), 2*widestDomain)
}

// newMesh returns the mesh for the periods up to a date, with its spacing halved depth times.
func newMesh(p *plan, size float64, depth, until int) (*mesh, error) {
	h := math.Ldexp(p.stepping.spacing(size), -depth)
	deviations := p.deviations(size)
	lo, hi := p.moments.domain(until, deviations)
	if d := p.moments.deviationAt(until); p.moments.drifting {
		hi = d * (deviations + d) * p.moments.magnification(until)
		lo = -hi
	}
	if (hi-lo)/h > maxNodes {
		return nil, unsupported("the tree would need over %d nodes a step", maxNodes)
	}
	r := mapping{h: h, lo: lo/h - padding, hi: hi/h + padding}
	if p.vol.VariesInSpace() {
		r = localMapping(p.moments, h, until, deviations)
	}
	m := r.place(p)
	if !(m.x[0] > 0 && finite(m.x[len(m.x)-1])) {
		return nil, errOutOfRange
	}
	m.x0, m.spacing, m.depth, m.barrierGap = p.x0, h, depth, 0.6
	if p.stepping.binomial {
		m.barrierGap = 1 - sliver
	}
	return m, p.err
}

// mapping maps y to a coordinate in which nodes are about 1 apart.
type mapping struct {
	h      float64
	marks  []float64 // y at 0, 1, 2 …; if nil, y is h times the coordinate
	lo, hi float64   // the range to cover
}

func (r mapping) y(u float64) float64 {
	if r.marks == nil {
		return u * r.h
	}
	i := max(0, min(int(u), len(r.marks)-2))
	return r.marks[i] + (u-float64(i))*(r.marks[i+1]-r.marks[i])
}

func (r mapping) coordinate(y float64) float64 {
	if r.marks == nil {
		return y / r.h
	}
	i := max(0, min(sort.SearchFloat64s(r.marks, y)-1, len(r.marks)-2))
	return float64(i) + (y-r.marks[i])/(r.marks[i+1]-r.marks[i])
}

// localMapping spaces nodes in proportion to the greatest volatility at each.
func localMapping(m *moments, h float64, until int, deviations float64) mapping {
	g := m.g
	var times []float64
	for period := 0; period < until; period += 1 + until/timeSamples {
		middles, _ := g.samples(period)
		times = append(times, middles...)
	}
	if !g.vol.VariesInTime() {
		times = times[:1]
	}
	width := func(y float64) float64 {
		peak := m.peakVol / 4
		for _, t := range times {
			peak = max(peak, g.vol.at(g.x0*math.Exp(y), t))
		}
		return min(h*peak/m.peakVol, widestCell)
	}
	d := m.deviationAt(until)
	lo, hi := m.domain(until, 0)
	if m.paid[until] > 0 {
		lo, _ = m.domain(until, deviations)
	}
	march := func(sign, past float64) []float64 {
		var marks []float64
		y, behind := 0.0, width(0)
		for left := deviations*d/h + padding; left > 0 && sign*(y-past) < 20+deviations*d; {
			// The middle of a cell sets its width, unless an end needs much more.
			ahead := width(y + sign*behind)
			step := max(width(y+sign*(behind+ahead)/4), 0.85*max(behind, ahead))
			y += sign * step
			marks, behind = append(marks, y), width(y)
			if sign*(y-past) > 0 {
				left -= max(0, 1-step/2) // a wide cell's own drift carries paths on
			}
		}
		return marks
	}
	marks := march(-1, lo)
	slices.Reverse(marks)
	marks = append(append(marks, 0), march(1, hi)...)
	return mapping{marks: marks, hi: float64(len(marks) - 1)}
}

// place builds the mesh. It puts a node on the first required level, and on each other corner that is not too
// close to an earlier one, and stretches the cells between them to a whole number. Any other level lies
// between nodes, and the branches next to it are adjusted, as in Ritchken (1995) for a second barrier.
func (r mapping) place(p *plan) *mesh {
	type anchor struct {
		requiredNode
		u float64
	}
	var anchors []anchor
	for _, n := range p.required {
		u := r.coordinate(p.log(n.x))
		crowded := slices.ContainsFunc(anchors, func(o anchor) bool { return p.stepping.binomial || math.Abs(o.u-u) < 0.75 })
		if !crowded && p.Walk != CRR && (n.corner || len(anchors) == 0) && u > r.lo && u < r.hi {
			anchors = append(anchors, anchor{n, u})
		}
	}
	if len(anchors) == 0 {
		anchors = []anchor{{requiredNode{x: p.x0}, r.coordinate(0)}}
	}
	slices.SortFunc(anchors, func(a, b anchor) int { return cmp.Compare(a.u, b.u) })

	room := int(r.hi-r.lo) + len(anchors) + 2
	m := &mesh{y: make([]float64, 0, room), x: make([]float64, 0, room), even: len(anchors) == 1 && r.marks == nil}
	add := func(u float64) {
		y := r.y(u)
		m.y, m.x = append(m.y, y), append(m.x, p.x0*math.Exp(y))
	}
	for k := math.Floor(anchors[0].u - r.lo); k > 0; k-- {
		add(anchors[0].u - k)
	}
	for i, at := range anchors {
		if at.corner {
			m.corners = append(m.corners, len(m.y))
		}
		m.y, m.x = append(m.y, p.log(at.x)), append(m.x, at.x)
		cells, width := r.hi-at.u, 1.0
		if i+1 < len(anchors) {
			cells = math.Round(anchors[i+1].u - at.u)
			width = (anchors[i+1].u - at.u) / cells
		}
		for k := 1.0; k < cells; k++ {
			add(at.u + k*width)
		}
	}
	return m
}

// widthAt returns the width of the cell nearest to y.
func (m *mesh) widthAt(y float64) float64 {
	i := max(1, min(m.above(y), len(m.y)-1))
	return m.y[i] - m.y[i-1]
}

// above returns the first node higher than y, or the number of nodes.
func (m *mesh) above(y float64) int {
	if guess := (y-m.y[0])/m.spacing + 1; guess >= 1 && guess < float64(len(m.y)) {
		if i := int(guess); m.y[i-1] <= y && y < m.y[i] {
			return i
		}
	}
	return sort.Search(len(m.y), func(i int) bool { return m.y[i] > y })
}
