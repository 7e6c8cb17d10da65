package lattice

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// mesh is the rows of a tree, cut off where paths no longer matter.
type mesh struct {
	y, x []float64 // ascending; y = log(x/X)
	// even is set if all cells are equally wide, and spacing is their usual width.
	even    bool
	spacing float64
	// corners are the required nodes that are corners, ascending.
	corners []int
	depth   int
}

const (
	maxNodes = 1 << 20
	padding  = 4 // nodes added at each end
	// widestCell bounds the spacing, and with it the volatility that a mesh heeds.
	widestCell = 0.75
)

// deviations returns how far a tree goes. Larger trees go farther, so that comparing trees
// shows the truncation error, and so do those of a problem with a large bound, so that the
// bound times the normal density there is the same.
func (g *graph) deviations(size float64) float64 {
	usual := min(4.5+0.2*math.Log2(size), widestDomain)
	return min(math.Sqrt(usual*usual+2*math.Log(max(g.bound/g.x0, 1))), 2*widestDomain)
}

// newMesh returns the mesh, halved depth times, that serves until a date.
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
	m.spacing, m.depth = h, depth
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

// place puts a node on the first required one, and on each other corner that is not too
// close to an earlier one, stretching the cells between to a whole number. Other
// levels are met by the branches next to them, as Ritchken (1995) meets a second
// barrier.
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

// widthAt returns that of the cell nearest to y.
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
