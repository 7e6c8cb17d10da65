package fd

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers/internal/fd/exercise"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// NewPolicy solves a model on the finest mesh that it can afford to keep, and returns that as an
// exercise policy. If span is not zero, the policy covers it and has regions, and the model must have one factor.
func NewPolicy(ctx context.Context, m *model.Model, span boundary.Interval) (*exercise.Policy, error) {
	const (
		mostValues, mostWork = 1 << 24, 1.5e7
		finest, thinning     = 4, 4 // a level, and the fewest steps on it to each that is kept
	)
	pl := plan{showsRights: true}
	if err := pl.prepare(Method{}, Task{m, pricing.Request{Tolerance: 1e-6 * m.Size}}, span); err != nil {
		return nil, err
	}
	// room returns how many steps can be kept besides the dates.
	room := func(level int) float64 {
		s := pl.size(level)
		return mostValues/(s.nodes*s.kept) - 2*float64(pl.times.Periods())
	}
	level := finest
	for level > 1 && (pl.afford(level, mostWork) != nil || room(level) < 32) {
		level--
	}
	if room(level) < 0 || pl.plane != nil && pl.afford(level, workLimit) != nil {
		return nil, pl.afford(level, 0)
	}
	policy, today := exercise.New(pl.model, pl.problem.Fields, span), [3]float64{}
	read := func(u *pde.Solution) {
		values := pl.probe(u, u.At(pl.start, pl.probes[0]))
		policy.Error, today = floats.Distance(values[:], today[:], math.Inf(1)), values
		addWork(&policy.Work, u.Work)
	}
	if err := pl.show(ctx, level-1, func(float64, []float64, func(float64) *pde.Solution) {}, read); err != nil {
		return nil, err
	}
	_, times := pl.meshes(level)
	stride := max(thinning*float64(level)/finest, math.Ceil(pl.size(level).steps/max(room(level), 1)))
	return policy, policy.Record(times, int(stride), func(watch exercise.Watcher) error { return pl.show(ctx, level, watch, read) })
}

// show is [plan.inspect] for a watcher that is shown every line of any second factor.
func (pl *plan) show(ctx context.Context, level int, watch exercise.Watcher, read func(*pde.Solution)) error {
	if pl.plane == nil {
		only := []float64{0}
		return pl.inspect(ctx, level, func(u *pde.Solution) { watch(u.Time, only, func(float64) *pde.Solution { return u }) }, read)
	}
	job, err := pl.planeJob(ctx, level)
	if err != nil {
		return err
	}
	job.Watch = func(u *adi.Solution) { watch(u.Time, job.Y, u.Line) }
	u, err := new(adi.Solver).Solve(ctx, job)
	if err == nil {
		read(u.Line(pl.plane.Today))
	}
	return restate(err, pl.model)
}

// planeJob returns the job of a level with a second factor. Its equation has been fitted, if the factor needs that.
func (pl *plan) planeJob(ctx context.Context, level int) (_ *adi.Job, err error) {
	placed, p := pl.place(&pde.Job{Problem: &pl.problem}, level), pl.plane
	job := &adi.Job{Problem: new(*placed.Problem), Mesh: placed.Mesh, Frame: placed.Frame, Times: placed.Times, Axis: placed.Axis, Factor: p.Terms, Y: p.Nodes(p.Lines, level)}
	if p.Fit != nil {
		job.Problem.Equation, _, err = p.Fit(ctx, job, false)
	}
	return job, restate(err, pl.model)
}
