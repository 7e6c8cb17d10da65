package pde

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde/internal/arena"
)

// batch steps a group of jobs back through time together. All its memory is
// reused by the next group.
type batch struct {
	sweeps kernel.Sweeps
	sweep  kernel.System // the operands of the sweep in hand
	scheme Scheme
	stages []Stage
	// pointwise says that the scheme reads earlier steps.
	pointwise bool
	nonlocal  bool // the problems have an Integral
	watched   bool // some job has a Watch
	exact     exactSolver
	// As shares of the period: all the steps so far, the last of them, and the longest.
	covered, share, longest float64

	tasks   [kernel.Lanes]task
	live    []*task   // those that have not failed
	systems []*system // in the order of solving: each field, followed by its clocks
	memory  arena.Of[row]

	rhs                  []row
	patches              []patch
	scratch, current     line
	entered              []line // by field, on the date being crossed
	multiplier, integral []float64
	settling             []float64 // a cyclic network's values after the last pass
	solution             Solution
}

func (b *batch) run(ctx context.Context, s *Solver, jobs []*Job) {
	began := time.Now()
	lap := func(total *time.Duration) {
		now := time.Now()
		*total += now.Sub(began)
		began = now
	}
	b.open(s, jobs)
	times := jobs[0].Times
	for period := times.Periods() - 1; period >= 0 && len(b.live) > 0; period-- {
		b.beginPeriod(period)
		lap(&s.Assembly)
		for j := 1; j <= times.Period(period).Steps && len(b.live) > 0; j++ {
			if err := ctx.Err(); err != nil {
				b.failAll(err)
				break
			}
			b.step(j)
		}
		lap(&s.Sweeps)
	}
	for i, job := range jobs {
		tk := &b.tasks[i]
		if tk.err == nil && tk.net != nil {
			b.loadToday(tk)
		}
		if tk.err == nil {
			b.solution.read(tk, 0, 0)
		}
		if tk.err != nil {
			job.Done(nil, tk.err)
		} else {
			job.Done(&b.solution, nil)
		}
		tk.job, tk.problem, tk.operator = nil, nil, nil
	}
}

// loadToday replaces the means of a network's equation over the last step by its terms today, from which the
// derivative in time is read.
func (b *batch) loadToday(tk *task) {
	if tk.pointwise = true; !tk.steady {
		tk.assemble()
	}
	for _, ln := range tk.fields {
		if !ln.asleep && ln.varies {
			b.loadEquation(ln, newStep, true)
		}
	}
}

// open gives each job a lane in the system of each field and of each clock.
func (b *batch) open(s *Solver, jobs []*Job) {
	b.sweeps, b.scheme = fastest, cmp.Or[Scheme](s.Scheme, TRBDF2{})
	if s.Portable {
		b.sweeps = kernel.Portable()
	}
	b.stages = b.scheme.AppendStages(b.stages[:0], Step{Index: MaxStages, Ratio: 1})
	b.pointwise = slices.ContainsFunc(b.stages, func(st Stage) bool { return st.Before != 0 })
	b.exact.solver, b.exact.always = s.LCP, true
	if _, auto := s.LCP.(lcp.Auto); auto || s.LCP == nil {
		b.exact.solver, b.exact.always = lcp.Auto{}, false
	}
	b.live, b.systems, b.nonlocal = b.live[:0], b.systems[:0], jobs[0].Problem.Integral != nil
	nodes := 0
	b.watched = slices.ContainsFunc(jobs, func(j *Job) bool { return j.Watch != nil })
	for i, job := range jobs {
		b.tasks[i].open(job)
		b.live = append(b.live, &b.tasks[i])
		nodes = max(nodes, len(b.tasks[i].x))
	}

	b.memory.Reset()
	b.rhs = b.memory.TakeUsed(nodes + kernel.Block)
	if b.live[0].net != nil {
		b.packNetworks()
		return
	}
	b.entered = resized(b.entered, len(jobs[0].Problem.Fields))
	var sys *system
	for field := range b.entered {
		if sys == nil {
			sys = reuse(&b.systems).reset(&b.memory)
		}
		for _, tk := range b.live {
			first, last := tk.job.span(field)
			tk.fields = append(tk.fields, sys.addLane(tk, field, &tk.problem.Fields[field], nil, first, last))
		}
		if field+1 == len(b.entered) || !b.joins(sys, field+1) {
			b.finish(sys)
			sys = nil
		}
	}
}

// joins reports whether a field fits in the free lanes of a system, and can be solved along with those in it.
func (b *batch) joins(sys *system, field int) bool {
	first := &sys.lanes[0]
	return sys.width+len(b.live) <= kernel.Lanes && (first.problem.Fields[field].kind()^first.terms.kind())&^floorBit == 0 &&
		!slices.ContainsFunc(b.live, func(tk *task) bool {
			return slices.ContainsFunc(tk.problem.Fields[field].Links, func(l Link) bool { return l.To >= first.field && !l.Barrier.Discrete() })
		})
}

// finish gives memory to a system whose lanes are laid, and adds those of its clocks.
func (b *batch) finish(sys *system) {
	sys.allocate()
	for _, ln := range sys.live {
		_, ln.values = sys.claim(1 << ln.index)
		b.openClocks(ln)
	}
}

// beginPeriod crosses the date at a period's later end and sets the period up.
func (b *batch) beginPeriod(period int) {
	p := b.live[0].job.Times.Period(period)
	b.covered, b.longest = 0, 1-p.Fraction(p.Steps-1)
	for _, tk := range b.live {
		tk.periodIndex, tk.period = period, tk.job.Times.Period(period)
		tk.longestStep = b.longest * (tk.period.End - tk.period.Start)
		tk.time, tk.step, tk.multistep = tk.inside(tk.period.End), 0, false
		b.cross(tk)
		tk.reassemble()
	}
	for _, sys := range b.systems {
		sys.wake()
	}
	b.iterate(func() {
		for _, sys := range b.systems {
			for _, ln := range sys.live {
				if ln.layer != nil {
					b.projectLinked(ln)
				}
				if b.load(ln, newPeriod); ln.layer != nil && ln.clock != nil {
					// A clock begun just before the date may be worth another amount, and a choice of it is an obstacle.
					ln.clock.link = &ln.terms.Links[ln.clock.place]
					ln.clock.restart(ln.time, ln.time)
				}
			}
			sys.classify()
		}
	})
	b.dropFailed()
	for _, tk := range b.live {
		for _, c := range tk.clocks {
			b.tick(c, 0)
		}
	}
	if b.nonlocal {
		b.integrate(true)
	}
	for _, tk := range b.live {
		b.watch(tk, tk.period.End, tk.time)
	}
}

// step takes the j-th step of the period.
func (b *batch) step(j int) {
	p := b.live[0].period
	from, last := b.covered, b.share
	// Even steps have the same bits, so that one factorisation serves them all.
	if b.covered, b.share = p.Fraction(j), b.longest; float64(j-1) < p.Grading*float64(p.Steps) {
		b.share = b.covered - from
	}
	step := Step{Index: j - 1}
	if j > 1 {
		step.Ratio = b.share / last
	}
	if b.stages = b.scheme.AppendStages(b.stages[:0], step); !consistent(b.stages) {
		b.failAll(fmt.Errorf("scheme %s: a step needs 1 to %d implicit stages whose weights add up to 1", b.scheme.Name(), MaxStages))
		return
	}
	var history, explicit bool
	for i := range b.stages {
		history, explicit = history || b.stages[i].Before != 0, explicit || b.stages[i].Explicit != 0
	}
	if history && slices.ContainsFunc(b.live, func(tk *task) bool { return len(tk.clocks) > 0 }) {
		b.failAll(fmt.Errorf("%w: scheme %s needs earlier steps, and a Parisian clock begins anew at each", ErrUnsupported, b.scheme.Name()))
		return
	}

	for _, tk := range b.live {
		length := tk.period.End - tk.period.Start
		tk.lastStep, tk.pointwise, tk.multistep = tk.step, b.pointwise, history && j > 1
		tk.stepBegins, tk.step = tk.period.End-length*from, length*b.share
		tk.stepsTaken++
		for _, c := range tk.clocks {
			c.restart(tk.stepBegins-tk.step/2, tk.stepBegins)
		}
	}
	if b.nonlocal && b.pointwise {
		b.extrapolate(1)
	} else if b.nonlocal {
		b.extrapolate(0.5)
	}
	renewal := newStep
	if explicit {
		b.findSlopes()
		renewal = newStage
	}
	for i := range b.stages {
		b.stage(i, history, renewal)
		renewal = newStage
	}
	for _, sys := range b.systems {
		sys.advance(len(b.stages)-1, history)
	}
	b.dropFailed()
	for _, tk := range b.live {
		for _, c := range tk.clocks {
			b.tick(c, j)
		}
	}
	if b.nonlocal {
		b.integrate(false)
	}
	for i := 0; b.watched && i < len(b.live); i++ {
		tk := b.live[i]
		b.watch(tk, tk.period.Time(j), tk.period.Time(j))
	}
}

func (b *batch) watch(tk *task, label, t float64) {
	if tk.job.Watch != nil {
		if b.solution.read(tk, label, t); tk.err == nil {
			tk.job.Watch(&b.solution)
		}
	}
}

func (b *batch) failAll(err error) {
	for _, tk := range b.live {
		tk.fail(err)
	}
	b.dropFailed()
}

func (b *batch) dropFailed() {
	if !slices.ContainsFunc(b.live, (*task).failed) {
		return
	}
	b.live = slices.DeleteFunc(b.live, (*task).failed)
	for _, sys := range b.systems {
		sys.live = slices.DeleteFunc(sys.live, (*lane).failed)
		sys.classify()
	}
}
