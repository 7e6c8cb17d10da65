package pde

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/lcp"
)

// batch steps a group of jobs back through time together. All its memory is
// reused by the next group.
type batch struct {
	sweeps kernel.Sweeps
	system kernel.System
	scheme Scheme
	stages []Stage
	exact  exactSolver

	lanes  [kernel.Lanes]lane
	live   []*lane // those that have not failed
	bands  []*band // each field, followed by its clocks
	fields []*band
	clocks []*band

	memory     arena
	sheets     []*sheet
	sheetsUsed int

	rhs              []row
	patches          []patch
	scratch, current sides
	entered          []sides // by field, on the date being crossed
	moved, pressure  []float64
	solution         Solution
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
			b.step(period, j)
		}
		lap(&s.Sweeps)
	}
	for i, job := range jobs {
		ln := &b.lanes[i]
		if ln.err == nil {
			b.snapshot(ln, 0, 0)
		}
		if ln.err != nil {
			job.Done(nil, ln.err)
		} else {
			job.Done(&b.solution, nil)
		}
		ln.job, ln.problem = nil, nil
	}
}

// open lays the jobs out in lanes and bands.
func (b *batch) open(s *Solver, jobs []*Job) {
	b.sweeps, b.scheme, b.system.Active = fastest, s.Scheme, len(jobs)
	if s.Portable {
		b.sweeps = kernel.Portable()
	}
	if b.scheme == nil {
		b.scheme = TRBDF2{}
	}
	b.exact.solver, b.exact.always = s.LCP, true
	if _, auto := s.LCP.(lcp.Auto); auto || s.LCP == nil {
		b.exact.solver, b.exact.always = lcp.Auto{}, false
	}
	b.live = b.live[:0]
	nodes := 0
	for i, job := range jobs {
		b.lanes[i].open(i, job)
		b.live = append(b.live, &b.lanes[i])
		nodes = max(nodes, len(b.lanes[i].x))
	}

	b.memory.reset()
	b.rhs = b.memory.take(nodes + kernel.Block)
	b.bands, b.fields, b.clocks, b.sheetsUsed = b.bands[:0], b.fields[:0], b.clocks[:0], 0
	fields := jobs[0].Problem.Fields
	b.entered = resized(b.entered, len(fields))
	for field := range fields {
		own := b.newBand(field)
		for _, ln := range b.live {
			first, last := ln.job.span(field)
			own.place(ln, first, last, Nowhere)
		}
		own.allocate(&fields[field], &b.memory)
		own.sheets = append(own.sheets, b.newSheet(own))
		b.fields = append(b.fields, own)
		b.openClocks(own, &fields[field])
	}
}

// openClocks adds a band for each Parisian link of a field.
func (b *batch) openClocks(own *band, f *Field) {
	var next [kernel.Lanes]int // each lane's next link to look at
	for i := range f.Links {
		if !(f.Links[i].Barrier.Parisian > 0) {
			continue
		}
		bd := b.newBand(own.field)
		bd.clock = &clock{ofFirst: make([]int, b.live[0].job.Times.Periods())}
		for _, ln := range b.live {
			links, link := ln.problem.Fields[own.field].Links, &next[ln.index]
			*link += slices.IndexFunc(links[*link:], func(l Link) bool { return l.Barrier.Parisian > 0 })
			v := &own.views[ln.index]
			first, last := clockSpan(ln, &links[*link].Barrier, v.first, v.last)
			bd.place(ln, first, last, *link)
			*link++
		}
		bd.allocate(f, &b.memory)
		b.clocks = append(b.clocks, bd)
	}
}

func (b *batch) newBand(field int) *band {
	b.bands = slices.Grow(b.bands, 1)[:len(b.bands)+1]
	bd := &b.bands[len(b.bands)-1]
	if *bd == nil {
		*bd = new(band)
	}
	(*bd).field, (*bd).rows, (*bd).sheets, (*bd).clock = field, 0, (*bd).sheets[:0], nil
	return *bd
}

func (b *batch) newSheet(bd *band) *sheet {
	if b.sheetsUsed == len(b.sheets) {
		b.sheets = append(b.sheets, new(sheet))
	}
	s := b.sheets[b.sheetsUsed]
	b.sheetsUsed++
	*s = sheet{now: b.memory.take(bd.rows), before: b.memory.take(bd.rows)}
	s.latest = s.now
	return s
}

// beginPeriod crosses the date at a period's later end and sets the period up.
func (b *batch) beginPeriod(period int) {
	for _, ln := range b.live {
		ln.period = ln.job.Times.Period(period)
		ln.time, ln.step = ln.inside(ln.period, ln.period.End), 0
	}
	for _, bd := range b.clocks {
		bd.clock.due = b.addSheet(bd, 0)
	}
	for _, ln := range b.live {
		b.cross(ln, ln.period.End)
		ln.assemble()
		for _, bd := range b.bands {
			b.load(bd, ln, true)
		}
	}
	b.dropFailed()
	for _, bd := range b.clocks {
		for _, ln := range b.live {
			b.restart(bd, ln, ln.time, ln.time)
		}
		b.wind(bd, period, 0)
	}
	for _, ln := range b.live {
		b.watch(ln, ln.period.End, ln.time)
	}
}

// step takes the j-th step of a period.
func (b *batch) step(period, j int) {
	p := b.live[0].period
	from, to := p.Fraction(j-1), p.Fraction(j)
	step := Step{Index: j - 1}
	if j > 1 {
		step.Ratio = (to - from) / (from - p.Fraction(j-2))
	}
	if b.stages = b.scheme.AppendStages(b.stages[:0], step); !consistent(b.stages) {
		b.failAll(fmt.Errorf("scheme %s: a step needs 1 to %d implicit stages whose weights add up to 1", b.scheme.Name(), MaxStages))
		return
	}
	var history, explicit bool
	for i := range b.stages {
		history, explicit = history || b.stages[i].Before != 0, explicit || b.stages[i].Explicit != 0
	}
	if history && len(b.clocks) > 0 {
		b.failAll(fmt.Errorf("%w: scheme %s needs earlier steps, and a Parisian clock begins anew at each", ErrUnsupported, b.scheme.Name()))
		return
	}

	var begins row
	for _, ln := range b.live {
		length := ln.period.End - ln.period.Start
		begins[ln.index], ln.step = ln.period.End-length*from, length*(to-from)
		ln.stepsTaken++
		for _, bd := range b.clocks {
			b.restart(bd, ln, begins[ln.index]-ln.step/2, begins[ln.index])
		}
	}
	if explicit {
		b.findSlopes()
	}
	for i := range b.stages {
		b.stage(i, &begins, history)
	}
	b.advance(history)
	b.dropFailed()

	for _, bd := range b.clocks {
		for _, ln := range b.live {
			b.restart(bd, ln, ln.period.Time(j), ln.period.Time(j))
		}
		b.wind(bd, period, j)
	}
	for i := 0; j == p.Steps && i < len(b.clocks); i++ {
		for _, ln := range b.live {
			b.restartOnDate(b.clocks[i], ln)
		}
	}
	for _, ln := range b.live {
		if ln.job.Watch != nil {
			b.watch(ln, ln.period.Time(j), ln.period.Time(j))
		}
	}
}

// advance makes the last stage of every sheet its present.
func (b *batch) advance(history bool) {
	last := len(b.stages) - 1
	for _, bd := range b.bands {
		for _, s := range bd.sheets {
			if history {
				s.stages[last] = s.before
			}
			s.now, s.before = s.latest, s.now
		}
	}
}

func (b *batch) watch(ln *lane, label, t float64) {
	if ln.job.Watch != nil {
		if b.snapshot(ln, label, t); ln.err == nil {
			ln.job.Watch(&b.solution)
		}
	}
}

func (b *batch) failAll(err error) {
	for _, ln := range b.live {
		ln.fail(err)
	}
	b.live = b.live[:0]
}

func (b *batch) dropFailed() {
	for _, ln := range b.live {
		if ln.err != nil {
			b.live = slices.DeleteFunc(b.live, func(ln *lane) bool { return ln.err != nil })
			return
		}
	}
}
