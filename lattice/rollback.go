package lattice

import (
	"context"
	"errors"
	"math"
	"slices"
)

// Costs are counted, not timed, so that no result depends on the machine. The
// unit is about a nanosecond.
const (
	nodeCost   = 0.3 // one node of one step
	linkCost   = 4   // one test of whether a link fires
	sampleCost = 10  // one call of a function of the problem
	valueCost  = 50  // one value on a date
	regionCost = 30  // the overhead of one region or barrier in a step
	pollCost   = 1e5 // between two looks at the context
)

// errTooCostly stops a tree that has used up the work allowed to it.
var errTooCostly = errors.New("too costly")

// meter counts the cost of one tree.
type meter struct{ cost float64 }

func (m *meter) spend(n int, each float64) { m.cost += float64(n) * each }

// run is one backward induction. It moves the time slice back from the horizon to today, and calls on
// its parts, each of which sees only that slice and the meter.
type run struct {
	*plan
	outcome
	now       *slice // has no mesh until the horizon has been crossed
	stencil   stencil
	pool      pool
	evaluator evaluator
	smoother  smoother
	sampler   sampler
	// passage, if not nil, records the value on the start layer's barrier.
	passage *passage
	// stepped and wanted are scratch space for moving barriers.
	stepped, wanted []region
}

func newRun(p *plan) *run {
	r := &run{plan: p, now: new(slice)}
	r.evaluator = evaluator{line: p.Line, meter: &r.meter}
	r.smoother = smoother{now: r.now, meter: &r.meter, signature: &r.evaluator.signature, on: !p.NoSmoothing && !p.moments.noiseless}
	r.sampler = sampler{now: r.now, meter: &r.meter, pool: &r.pool, smoother: &r.smoother, drifting: p.moments.drifting}
	return r
}

// outcome is the result of one tree.
type outcome struct {
	size, value float64
	contact     contactError
	// slopes are present only if the first-passage sum gave the value.
	slopes       *Slopes
	nodes, steps int
	nodeSteps    int64
	meter
}

// rollBack values the problem on one tree, at a cost of at most budget.
func (p *plan) rollBack(ctx context.Context, steps, budget float64) (outcome, error) {
	r := newRun(p)
	if r.contact.until = p.Horizon; p.Horizon > 0 {
		r.size, r.passage = p.stepping.alignedSize(steps), newPassage(p, steps)
	}
	var m *mesh
	for period := p.periods() - 1; period >= 0; period-- {
		if depth := p.stepping.depth(period); m == nil || m.depth != depth {
			r.contact.noteStart(p.moments, r.now)
			var err error
			if m, err = newMesh(p, r.size, depth, period+1); err != nil {
				return r.outcome, err
			}
			r.nodes, r.stencil = max(r.nodes, len(m.y)), newStencil(m, p.rate.VariesInSpace())
			r.pool = pool{fault: &p.fault, noFloor: slices.Repeat([]float64{math.Inf(-1)}, len(m.y))}
		}
		r.cross(period+1, m)
		if err := r.stepPeriod(ctx, budget); err != nil {
			return r.outcome, err
		}
	}
	r.contact.noteStart(p.moments, r.now)
	r.value = r.crossing(0).arrive(p.start(), point{p.x0, 0}, position{})
	r.contact.noteDrift(p.moments, r.size, r.value)
	if r.passage != nil {
		r.value, r.slopes = r.passage.sum(!p.NoSmoothing)
	}
	if !finite(r.value) {
		r.fail(unsupported("the values overflow"))
	}
	return r.outcome, r.err
}

// stepPeriod steps through the current period.
func (r *run) stepPeriod(ctx context.Context, budget float64) error {
	period := r.now.period
	d := r.stepping.divide(period, r.size)
	steps, polled := len(d.odd)+d.full, 0.0
	r.record(r.dates[period+1])
	for i := 0; i < steps && r.err == nil; i++ {
		if r.cost > budget {
			return errTooCostly
		}
		if r.cost >= polled {
			if polled = r.cost + pollCost; ctx.Err() != nil {
				return ctx.Err()
			}
		}
		t, dt := d.step(i, r.dates[period])
		r.step(t, dt, i >= len(d.odd))
		r.addDeadlines(i+1, steps, d.dt)
		r.record(t)
		if r.cost += regionCost; r.steps%max(1, int(r.size)/32) == 0 || i == steps-1 {
			r.contact.noteBarriers(r.moments, r.now, &r.evaluator)
		}
	}
	return r.err
}
