package axis

import (
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
)

// Ladder holds a running maximum or minimum M that is watched continuously. The value has ∂V/∂M = 0 where the
// spot is at M. The ladder rounds M to the middle of its cell of the mesh, and moves it up a rung when the spot
// reaches the next node. That is the same condition to second order, and it is refined with the mesh.
type Ladder struct {
	// Points are the spots that should be nodes: today's extreme, and those at which the contract breaks in it.
	Points []float64

	model   *model.Model
	barrier boundary.Barrier
	// The level is slope·value + offset. It moves up if sign is 1, and down if it is −1.
	sign, slope, offset float64
	values              interval
}

func (p *Plan) newLadder() (*Ladder, error) {
	m := p.model
	l := &Ladder{model: m, sign: 1, values: empty}
	for _, t := range m.Triggers {
		if m.Tracks(t) {
			l.barrier = t.Barrier
		}
	}
	for _, t := range m.Triggers {
		alike := m.Tracks(t) && t.Barrier.Kind == l.barrier.Kind || t.Barrier.Discrete()
		if len(t.Set) > 0 && !(alike && expression.Tracks(&l.barrier, nil, m.Variables[0].Name, t.Set[0].Value)) {
			return nil, errLadder
		}
	}
	if m.Needs&model.Cycle != 0 && cyclesBetweenDates(m) {
		return nil, errCycle
	}
	if l.barrier.Kind == boundary.Down {
		l.sign = -1
	}
	l.offset = at(l.barrier.Level, box{})
	l.slope = (at(l.barrier.Level, expression.BoxAt(0, 0, m.Market.Spot)) - l.offset) / m.Market.Spot
	l.Points = []float64{l.level(m.Variables[0].Value)}
	for state, periods := range p.splits {
		l.values = hull(l.values, hullOf(p.possible.held[state]))
		for _, b := range slices.Concat(periods...) {
			l.Points = append(l.Points, l.level(b.At))
		}
	}
	return l, nil
}

// cyclesBetweenDates reports whether continuously watched triggers lead from a state back to it through others.
func cyclesBetweenDates(m *model.Model) bool {
	const open, done = 1, 2
	marks := make([]int, len(m.States))
	var visit func(state int) bool
	visit = func(state int) bool {
		if marks[state] != 0 {
			return marks[state] == open
		}
		marks[state] = open
		found := slices.ContainsFunc(m.States[state].Triggers, func(t model.Trigger) bool {
			return t.To != model.End && t.To != state && !t.Barrier.Discrete() && visit(t.To)
		})
		marks[state] = done
		return found
	}
	for state := range marks {
		if visit(state) {
			return true
		}
	}
	return false
}

func (l *Ladder) level(value float64) float64 { return l.slope*value + l.offset }

// rungs are a ladder's on one mesh.
type rungs struct {
	*Ladder
	// edges are the nodes times the sign, ascending. Rung i has the levels from edge i − 1 up to edge i.
	edges []float64
	today int
}

func (l *Ladder) on(nodes []float64) rungs {
	r := rungs{Ladder: l, edges: mapped(nodes, func(x float64) float64 { return l.sign * x })}
	slices.Sort(r.edges)
	r.today = r.rung(l.model.Variables[0].Value)
	return r
}

func (r rungs) rung(value float64) int {
	level := r.sign * r.level(value)
	return min(sort.SearchFloat64s(r.edges, level+100*rounding*math.Abs(level)), len(r.edges)-1)
}

// value returns the variable on a rung. Today's keeps today's value, which costs no order since it is one cell.
func (r rungs) value(rung int) float64 {
	if rung == r.today {
		return r.model.Variables[0].Value
	}
	return (r.sign*(r.edges[max(rung-1, 0)]+r.edges[rung])/2 - r.offset) / r.slope
}

// next returns the level at which the variable leaves its rung. That of the last is off the mesh.
func (r rungs) next(value float64) float64 {
	if rung := r.rung(value); rung+1 < len(r.edges) {
		return r.sign * r.edges[rung]
	}
	return r.sign * r.edges[len(r.edges)-1] * math.Pow(2, r.sign)
}

// axis returns every rung from the first that can be occupied. Each is a piece, since nothing lies between them.
func (r rungs) axis() (axis pde.Axis) {
	for rung := min(r.rung(r.values.Lo), r.rung(r.values.Hi)); rung < len(r.edges); rung++ {
		axis = append(axis, []float64{r.value(rung)})
	}
	if r.sign*r.slope < 0 {
		slices.Reverse(axis)
	}
	return axis
}

// Rungs returns their number on a mesh.
func (l *Ladder) Rungs(nodes []float64) int { return len(l.on(nodes).axis()) }

// Place puts a job of the ladder's model on the rungs of its mesh. It replaces the fields of the job's problem.
func (l *Ladder) Place(job *pde.Job) {
	m, r := l.model, l.on(job.Mesh.AppendNodes(nil))
	of := func(inSpace bool, f func(x, t float64, v []float64) float64) boundary.Func {
		return boundary.OfVariables(f, m.Variables[0].Name).DependingOn(inSpace, false)
	}
	level := of(false, func(_, _ float64, v []float64) float64 { return r.next(v[0]) })
	rounded := of(false, func(_, _ float64, v []float64) float64 { return r.value(r.rung(v[0])) })
	fields := slices.Clone(job.Problem.Fields)
	for i := range fields {
		f, triggers := &fields[i], m.States[i].Triggers
		if !m.States[i].Remembers {
			continue
		}
		f.Links = slices.Clone(f.Links[:len(triggers)])
		for j := range triggers {
			if t := &triggers[j]; m.Tracks(t) {
				f.Links[j].Barrier.Level, f.Upwind = level, int(math.Copysign(1, l.sign*l.slope))
				f.Links[j].Set = new(of(true, func(x, when float64, v []float64) float64 {
					value := t.Set[0].Value.AtGiven(x, when, v)
					if _, dated := m.Find(m.Dates, when); dated || m.Same(when, m.Horizon) {
						return value
					}
					return r.value(r.rung(value))
				}))
			}
		}
		// On a date the triggers read a new extreme as it is, and one more link rounds it after them.
		if len(m.Dates) > 0 {
			f.Links = append(f.Links, pde.Link{Barrier: boundary.OnEach(m.Dates...), Set: &rounded, To: i, Resume: len(triggers) + 1})
		}
	}
	job.Problem.Fields = fields
	axis := r.axis()
	job.Axis = func(state, _ int) pde.Axis {
		if !m.States[state].Remembers {
			return nil
		}
		return axis
	}
}
