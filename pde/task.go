package pde

import (
	"errors"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/mesh"
	"github.com/tripline-quant/tripline/pde/internal/rowwise"
)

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
	dated, clocked := b.Discrete(), timeline.Stay(b) > 0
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
