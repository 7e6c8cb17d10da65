package lattice

// vector is a solution at the nodes, with a buffer for the next step's solution.
type vector struct {
	v, next []float64
	deadline
}

// stack is a set of solutions of one layer that step together. A layer's own stack has one vector, and a
// Parisian clock's has one for each of several deadlines.
type stack struct {
	vectors []*vector
	// A path that has just entered has the value Σ blend[j]·vectors[j], summed over j < entries.
	entries int
	blend   [4]float64
}

// position selects one vector of a stack. The zero position selects the blend for a path that has just
// entered.
type position struct {
	stack  *stack
	vector *vector
	// due, if set instead, is the link whose clock runs out on the date being crossed.
	due *link
}

// valueAt returns the value at y in a region.
func (s *state) valueAt(m *mesh, region int, y float64, at position) (v float64) {
	g := &s.regions[region]
	vectors, blend := g.stack.vectors[:g.stack.entries], g.stack.blend[:]
	if at.stack == g.stack {
		vectors, blend = []*vector{at.vector}, []float64{1}
	}
	cell := m.above(y) - 1
	for j, of := range vectors {
		if cell >= g.first && cell <= g.last && m.y[cell] == y {
			v += blend[j] * of.v[cell]
		} else {
			w := s.row(m, region, of.v)
			v += blend[j] * w.interpolate(cell, y)
		}
	}
	return v
}

// pool hands out arrays with a value for each node of one mesh.
type pool struct {
	*fault
	noFloor []float64 // −∞ at every node
	spare   [][]float64
	held    int
}

// array returns an array, which it does not clear.
func (p *pool) array() []float64 {
	const maxValues = 1 << 26
	if last := len(p.spare) - 1; last >= 0 {
		a := p.spare[last]
		p.spare = p.spare[:last]
		return a
	}
	if p.held += len(p.noFloor); p.held > maxValues {
		p.fail(unsupported("the tree would hold over %d values at once", maxValues))
		return p.noFloor // any values will do, since the run is over
	}
	return make([]float64, len(p.noFloor))
}

func (p *pool) vector(d deadline) *vector { return &vector{p.array(), p.array(), d} }

// recycle takes back the arrays that fit the mesh.
func (p *pool) recycle(arrays ...[]float64) {
	for _, a := range arrays {
		if len(a) == len(p.noFloor) {
			p.spare = append(p.spare, a)
		}
	}
}

// release recycles the arrays of a state that is no longer needed.
func (p *pool) release(s *state) {
	if p.recycle(s.ceiling, s.accrual); s.floored {
		p.recycle(s.floor)
	}
	for _, stack := range s.stacks {
		for _, v := range stack.vectors {
			p.recycle(v.v, v.next)
		}
	}
}
