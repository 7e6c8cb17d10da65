package pde

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/mesh"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
	"github.com/tripline-quant/tripline/pde/internal/rowwise"
)

// JobGroup is a few jobs that can be solved in the same sweeps.
type JobGroup struct {
	tasks []*task
	err   error // of a lone job that is not valid
}

// Group divides jobs into groups, the largest meshes of each shape first. Their problems and meshes must not change until
// the groups are solved.
func Group(jobs []*Job) []JobGroup {
	type entry struct{ shape, rows, job int32 }
	var groups []JobGroup
	tasks, entries := make([]task, len(jobs)), make([]entry, 0, len(jobs))
	shapes := map[string]int32{}
	var buffer [64]byte
	for i, job := range jobs {
		if err := job.validate(); err != nil {
			groups = append(groups, JobGroup{[]*task{{job: job}}, err})
			continue
		}
		tasks[i].convert(job)
		key := tasks[i].appendShape(buffer[:0], i)
		shape, seen := shapes[string(key)]
		if !seen {
			shape = int32(len(shapes))
			shapes[string(key)] = shape
		}
		entries = append(entries, entry{shape, tasks[i].rows(), int32(i)})
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.shape, b.shape), cmp.Compare(b.rows, a.rows)) })

	sorted := make([]*task, len(entries))
	first := 0
	for i, e := range entries {
		sorted[i] = &tasks[e.job]
		if i+1 == len(entries) || i+1-first == kernel.Lanes || entries[i+1].shape != e.shape {
			groups = append(groups, JobGroup{tasks: sorted[first : i+1]})
			first = i + 1
		}
	}
	return groups
}

// appendShape encodes all that the jobs of a group must have in common: the steps of each period, the engine, and for
// the rowwise engine the arrays that each field needs. A job for the pointwise engine has a shape of its own if it can
// fill the lanes by itself, or may have a cycle.
func (t *task) appendShape(key []byte, index int) []byte {
	key = binary.AppendUvarint(key, uint64(t.Times.Periods()<<2|nodal.Bit(t.job.Problem.Integral != nil)<<1|nodal.Bit(t.rowwise)))
	for i := range t.Times.Periods() {
		p := t.Times.Period(i)
		key = binary.AppendUvarint(key, uint64(p.Steps))
		key = binary.AppendUvarint(key, uint64(math.Round(p.Grading*float64(p.Steps))))
		key = binary.AppendUvarint(key, bits.ReverseBytes64(math.Float64bits(p.Power)))
	}
	for i := range t.Fields {
		if f := &t.Fields[i]; t.rowwise {
			key = binary.AppendUvarint(key, uint64(f.Kind()))
		} else if t.Axis != nil || len(t.Fields) >= kernel.Lanes || f.LinksFrom(i) {
			return binary.AppendUvarint(key, uint64(index))
		}
	}
	return key
}

// rows returns the number of unknowns in all fields.
func (t *task) rows() int32 {
	rows := 0
	for i := range t.Fields {
		first, last := t.Span(i)
		rows += last - first + 1
	}
	return int32(min(rows, 1<<30))
}

// task is a valid job, with its problem in the form that the private packages read.
type task struct {
	mesh.Job
	job *Job
	// rowwise says that the links are simple enough for that engine.
	rowwise bool
}

// convert sets t to a job, which must be valid.
func (t *task) convert(job *Job) {
	p := job.Problem
	t.job, t.Mesh, t.Frame, t.Times = job, job.Mesh, job.Frame.frame, job.Times
	t.Problem = graph.Problem{Equation: p.Equation, Jumps: p.Jumps, Fields: make([]graph.Field, len(p.Fields)), Variable: p.Variable, LogVariable: p.LogVariable}
	for i := range p.Fields {
		f := &p.Fields[i]
		t.Fields[i] = graph.Field{
			Index: i, Upwind: f.Upwind, Degree: f.Degree, Final: f.Final, Source: f.Source, Floor: f.Floor, Ceiling: f.Ceiling,
			Edges: [2]*boundary.Edge{&f.Left, &f.Right}, Links: make([]graph.Link, len(f.Links)), Life: f.Life,
		}
		for j := range f.Links {
			t.Fields[i].Links[j] = f.Links[j].convert()
		}
	}
	for _, s := range p.Scalings {
		t.Drops = append(t.Drops, graph.Drop{Time: s.Time, Fraction: s.Fraction})
	}
	for _, s := range p.Shifts {
		t.Drops = append(t.Drops, graph.Drop{Time: s.Time, Amount: s.Amount})
	}
	if job.Axis != nil {
		t.Axis = func(field, period int) [][]float64 { return job.Axis(field, period) }
	}
	t.rowwise = rowwise.Serves(&t.Job, p.Integral != nil)
}

func (l *Link) convert() graph.Link {
	b := &l.Barrier
	dated, clocked := b.Discrete(), timeline.ClockLength(b) > 0
	return graph.Link{
		Barrier: b, Value: l.Value, If: l.If, Set: l.Set, To: l.To, Resume: l.Resume, Choice: int8(l.Choice),
		Dated: dated, Clocked: clocked, Immediate: !dated && !clocked && b.Kind != boundary.Random && l.Choice == Forced,
	}
}

// public returns a job's error as the caller sees it.
func public(err error) error {
	if e, ok := errors.AsType[*graph.ValueError](err); ok {
		return &ValueError{e.Field, Term(e.Term), e.X, e.T, e.Value}
	}
	return err
}
