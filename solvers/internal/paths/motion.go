package paths

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/numeric/random"
)

// motion draws the correlated Brownian motion of a batch. The last columns of its lanes are a stack of increments, with a
// column for each asset. The top one runs from now to the nearest node that has been drawn, and each below it on to the next.
type motion struct {
	*schedule
	factor [][]float64 // of the correlation matrix
	// quasi, unless it is nil, says which of Sobol's points the lanes take, by their origins.
	quasi *quasi
	// stretch makes the motion larger by that share of itself.
	stretch float64

	bits             []uint64
	normals, weights []float64
	draws            float64 // how many rows times lanes have been drawn
}

// quasi is a run of Sobol's points, whose length is a power of two, under a digital shift.
type quasi struct {
	first, shift uint64
	points       [][]uint64 // by dimension: the first points of the sequence, which differ from these by the same bits
}

// sobolPoints returns the first n points.
func sobolPoints(n int) [][]uint64 {
	points := make([][]uint64, random.Dimensions)
	for dimension := range points {
		points[dimension] = make([]uint64, n)
		for i := range uint64(n) { //nolint:gosec // it is positive
			points[dimension][i] = random.Sobol(i, dimension)
		}
	}
	return points
}

// The streams of a lane's random numbers at a node. Those of the factors come first.
const (
	firstUniform = 128
	streams      = 1 << 12
)

// uniforms sets dst to numbers between 0 and 1, one for each key.
func (m *motion) uniforms(dst []float64, keys []uint64, node, stream int) {
	m.bits = resized(m.bits, len(keys))
	random.Draw(m.bits, keys, uint64(node*streams+firstUniform+stream)) //nolint:gosec // it is positive
	for i, u := range m.bits {
		dst[i] = random.Uniform(u)
	}
}

// draw sets a column for each asset to a node's correlated normals, times a deviation.
func (m *motion) draw(columns [][]float64, l *lanes, node int, deviation float64) {
	n, dimensions := l.len(), m.nodes[node].quasi
	m.bits, m.normals, m.weights = resized(m.bits, n), resized(m.normals, n*len(m.factor)), resized(m.weights, len(m.factor))
	for f := range m.factor {
		if q := m.quasi; q != nil && dimensions != nil && dimensions[f] >= 0 {
			points, shift := q.points[dimensions[f]], random.Sobol(q.first, dimensions[f])^random.Key(q.shift, dimensions[f])
			for i, origin := range l.origins {
				m.bits[i] = points[origin] ^ shift
			}
		} else {
			random.Draw(m.bits, l.keys, uint64(node*streams+f)) //nolint:gosec // it is positive
		}
		random.Normals(m.normals[f*n:][:n], m.bits)
	}
	const cached = 1 << 12 // numbers, of which a product reads each many times
	for from, width := 0, max(cached/len(m.factor)&^15, 32); from < n; from += width {
		for a, row := range m.factor {
			kernel.AffineRow(m.weights, deviation*(1+m.stretch), row, 0)
			kernel.MixRow(columns[a][from:min(from+width, n)], m.normals[from:], n, m.weights)
		}
	}
	m.draws += float64(n * len(m.factor))
}

// push adds an increment to the stack, and returns its columns.
func (m *motion) push(l *lanes) [][]float64 {
	l.resize(l.len(), len(l.columns)+len(m.factor))
	return m.top(l)
}

func (m *motion) top(l *lanes) [][]float64 { return l.columns[len(l.columns)-len(m.factor):] }

// pop removes the top increment, and returns its columns. They are valid until the next push.
func (m *motion) pop(l *lanes) [][]float64 {
	top := m.top(l)
	l.columns = l.columns[:len(l.columns)-len(top)]
	return top
}

// open draws the nodes of some ranks that must be drawn on leaving a node, each by a Brownian bridge across the top increment.
func (m *motion) open(l *lanes, from int, least, most rank) {
	for _, k := range m.nodes[from].opens {
		n := &m.nodes[k]
		if n.rank < least || n.rank > most {
			continue
		}
		near := m.push(l)
		if m.draw(near, l, k, math.Sqrt(m.variance(k))); n.right < 0 {
			continue
		}
		share := (n.t - m.nodes[from].t) / (m.nodes[n.right].t - m.nodes[from].t)
		for a, far := range l.columns[len(l.columns)-2*len(near):][:len(near)] {
			kernel.CombineRow(near[a], 1, near[a], share, far)
			kernel.SubRow(far, far, near[a])
		}
	}
}

// restart gives lanes that have no stack a new future from a node.
func (m *motion) restart(l *lanes, from int) {
	ahead := []int{from}
	for k := from; k > 0 && k < len(m.nodes)-1; {
		k = m.nodes[k].right
		ahead = append(ahead, k)
	}
	for i, k := range slices.Backward(ahead[1:]) {
		m.draw(m.push(l), l, k, math.Sqrt(m.nodes[k].t-m.nodes[ahead[i]].t))
	}
}

// scatter sets a column for each asset to correlated variates of variance 1, which are normal or else made of signs.
func (m *motion) scatter(columns [][]float64, l *lanes, normal bool) {
	if m.draw(columns, l, 0, 1); normal {
		return
	}
	for i, z := range m.normals {
		m.normals[i] = math.Copysign(1, z)
	}
	for a, row := range m.factor {
		kernel.MixRow(columns[a], m.normals, l.len(), row)
	}
}
