package pde

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

var errEndlessLinks = errors.New("links lead round a cycle in no time")

// network reports whether the problem's links need more than whole rows can do. Its fields
// are then joined point by point, and share the lanes with each other.
func (p *Problem) network() bool {
	for i := range p.Fields {
		for j := range p.Fields[i].Links {
			l := &p.Fields[i].Links[j]
			b := &l.Barrier
			if l.If != nil || l.Set != nil || l.Choice != Forced || l.Resume > 0 || l.To >= i || l.Value.VariesInSpace() ||
				!b.HasLevel() && b.Kind != boundary.Date || b.Elapsed > 0 || hasClock(b) && p.Integral != nil {
				return true
			}
		}
	}
	return false
}

// network is the part of a task that joins its fields, if its problem is one.
type network struct {
	walker
	axes   [][]Axis // by field and period
	layers []layerTerms
	// cyclic says that fields depend on each other between dates, so that a stage must be iterated.
	cyclic bool

	on, after, now moment
	running        timer // the walker's, between dates
	// when is the time at which the lanes' latest values hold, for the barriers that part them.
	when  float64
	cells subcells
	// crossed holds the values of the layers just before a date, until all have been found.
	crossed []float64
}

// layerTerms is a field at one node of its axis, as its lane needs it.
type layerTerms struct {
	Field
	index, node int // of the field, and on its axis
	variable    float64
	// depth is greater than that of each field on which this one depends between dates, cycles apart.
	depth int
	// tenants, unless nil, has by period the field whose layer this is. Fields with separate lives take turns.
	tenants []int
	// decay is that of the links that fire at random.
	decay boundary.Func
	// linked says that the ceiling and the floor depend on other fields, and fed that the source does.
	linked [2]bool
	fed    bool
}

// openNetwork lays out the layers of a task's fields.
func (tk *task) openNetwork() {
	n, fields := &tk.storage, tk.problem.Fields
	tk.net = n
	n.walker = walker{Line: tk.Line, problem: tk.problem, sheets: make([]sheet, len(fields)), own: tk.ownValue}
	n.axes, n.layers, n.cyclic = make([][]Axis, len(fields)), n.layers[:0], false
	n.now.reset(-1, false, len(fields))
	counts, depths := slices.Repeat([]int{1}, len(fields)), n.depths()
	for i := range fields {
		for period := 0; tk.job.Axis != nil && period < tk.job.Times.Periods(); period++ {
			axis := tk.job.Axis(i, period)
			n.axes[i], counts[i] = append(n.axes[i], axis), max(counts[i], axis.count())
		}
	}
	most := slices.Max(counts)
	for _, group := range tk.tenancies(depths) {
		count, i := 0, group[0]
		for _, field := range group {
			n.sheets[field].first, count = len(n.layers), max(count, counts[field])
		}
		tenants := tk.byPeriod(group)
		for node := range count {
			depth := 2*most*depths[i] - fields[i].Upwind*node
			n.layers = append(n.layers, layerTerms{index: i, node: node, depth: depth, tenants: tenants, variable: tk.problem.Variable})
		}
	}
	for i := range n.layers {
		tk.bind(&n.layers[i])
	}
}

func (a Axis) count() (nodes int) {
	for _, piece := range a {
		nodes += len(piece)
	}
	return nodes
}

// depths orders the fields by the links that are watched between dates.
func (n *network) depths() []int {
	const open = -1
	depths := make([]int, len(n.problem.Fields))
	var visit func(field int)
	visit = func(field int) {
		depth, links := 1, n.problem.Fields[field].Links
		depths[field] = open
		for i := range links {
			if l := &links[i]; l.To != Nowhere && !l.Barrier.Discrete() && !l.idle(field) && (l.To != field || n.problem.Fields[field].Upwind == 0) {
				if depths[l.To] == 0 {
					visit(l.To)
				}
				n.cyclic, depth = n.cyclic || depths[l.To] == open, max(depth, depths[l.To]+1)
			}
		}
		depths[field] = depth
	}
	for field := range depths {
		if depths[field] == 0 {
			visit(field)
		}
	}
	return depths
}

// packNetworks gives each layer of each task a lane. Those of one depth and kind share systems.
func (b *batch) packNetworks() {
	type entry struct {
		tk          *task
		layer       int
		depth, kind int
	}
	var entries []entry
	for _, tk := range b.live {
		tk.fields = resized(tk.fields, len(tk.net.layers))
		for i := range tk.net.layers {
			entries = append(entries, entry{tk, i, tk.net.layers[i].depth, int(tk.net.layers[i].kind())})
		}
	}
	slices.SortStableFunc(entries, func(p, q entry) int {
		return cmp.Or(p.depth-q.depth, p.kind-q.kind, cmp.Compare(p.tk.net.layers[p.layer].Life.Start, q.tk.net.layers[q.layer].Life.Start))
	})
	var sys *system
	for i, e := range entries {
		if sys == nil {
			sys = reuse(&b.systems).reset(&b.memory)
		}
		terms := &e.tk.net.layers[e.layer]
		e.tk.fields[e.layer] = sys.addLane(e.tk, terms.index, &terms.Field, terms, 0, len(e.tk.x)-1)
		if i+1 == len(entries) || sys.width == len(sys.lanes) || entries[i+1].depth != e.depth || entries[i+1].kind != e.kind {
			b.finish(sys)
			sys = nil
		}
	}
}

// axisIn returns a field's axis in a period, or nil.
func (n *network) axisIn(field, period int) Axis {
	if n.axes[field] == nil {
		return nil
	}
	return n.axes[field][period]
}
