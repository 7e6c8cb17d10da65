package fd

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// refinement is one problem on its way through ever finer meshes.
type refinement struct {
	plan
	request  pricing.Request
	scheme   pde.Scheme
	estimate pricing.Estimate
	trace    refine.Trace

	job      pde.Job
	probes   [3]float64
	sequence refine.Sequence
	slopes   refine.Series
	layer    clockLayer
	fit      fitError
	slant    slantError
	greeks   *greekSeries
	pending  atomic.Int32 // jobs of this level

	level    int // being solved, or the last
	refining bool
	priced   bool // the price is final, though the Greeks may not be
}

// begin plans the refinement, or finishes at once if there is nothing to solve.
func (c *refinement) begin(ctx context.Context, scheme pde.Scheme, task Task) {
	*c = refinement{request: task.Request, scheme: scheme, trace: refine.TraceOf(ctx)}
	m := task.Model
	if m == nil {
		return
	}
	spot := m.Market.Spot
	if c.estimate.Err = c.prepare(m, c.request, scheme, boundary.Interval{Lo: spot, Hi: spot}); c.estimate.Err == nil {
		c.start()
	}
}

// start makes a planned refinement ready for its first level.
func (c *refinement) start() {
	spot := c.model.Market.Spot
	c.probes, c.refining = refine.Probes(spot, c.moments.Deviation), true
	c.job = pde.Job{Problem: &c.problem, Done: c.record}
	if c.request.Greeks {
		c.greeks = newGreekSeries(c)
	}
}

// appendJobs appends the solves of the next level.
func (c *refinement) appendJobs(jobs []*pde.Job) []*pde.Job {
	first := len(jobs)
	jobs = append(jobs, &c.job)
	if c.greeks != nil {
		for i := range c.greeks.bumps {
			if b := &c.greeks.bumps[i]; !b.settled {
				jobs = append(jobs, &b.job)
			}
		}
	}
	for _, job := range jobs[first:] {
		c.place(job, c.level)
	}
	c.pending.Store(int32(len(jobs) - first))
	return jobs
}

// roundoff is the relative error of one row's solve.
const roundoff = 4e-16

func (c *refinement) record(u *pde.Solution, err error) {
	defer c.arrive()
	if c.estimate.Err = err; err != nil {
		return
	}
	w := &c.estimate.Work
	w.Nodes, w.Steps = len(u.Nodes), c.job.Times.Steps()
	addWork(w, u.Work)

	start := len(c.model.States) - 1
	today := u.At(start, c.probes[0])
	c.slopes.Push(today.Slope)
	if c.greeks != nil {
		c.greeks.read(u, start, c.probes[0], c.model.States[start].Cap)
	}
	level := refine.Level{Values: [...]float64{today.Value, u.At(start, c.probes[1]).Value, u.At(start, c.probes[2]).Value}}
	if c.leveraged() {
		level.Values = c.onTangent(today)
	}
	if c.level+1 >= refine.LeastLevels {
		// Rounding adds up over the steps, and grows with the condition of each.
		nodes := float64(w.Nodes)
		level.Floor = c.domain.truncation + roundoff*(float64(w.Steps)+nodes+nodes*nodes/100)*math.Abs(today.Value)
		c.layer = c.clockLayer()
		level.Roughness, level.Layer, level.Kind = u.Roughness(c.probes[0]), c.layer.price(), c.kind(u)
	}
	c.sequence.Add(level)
}

func addWork(w *pricing.Work, solve pde.Work) {
	w.NodeSteps, w.Solves, w.Iterations = w.NodeSteps+solve.NodeSteps, w.Solves+solve.Solves, w.Iterations+solve.Iterations
}

// arrive counts off a job. The last of a level decides whether to go on.
func (c *refinement) arrive() {
	if c.pending.Add(-1) > 0 {
		return
	}
	e := &c.estimate
	if c.greeks != nil && e.Err == nil {
		e.Err = c.greeks.advance(c)
	}
	if e.Err != nil {
		e.Err, c.refining = restate(e.Err, c.model), false
		return
	}
	if c.level+1 >= refine.LeastLevels {
		last := c.request.Fixed() || c.afford(c.level+1, workLimit) != nil
		if !c.priced {
			c.priced = c.settlePrice(last)
		}
		if c.priced && c.greeks != nil && !c.sharp && c.variance == nil && !c.request.Fixed() && c.greeks.besideBoundary() && c.sharpen() {
			return
		}
		if c.priced && (c.greeks == nil || c.greeks.settle(c, last)) {
			c.refining = false
			return
		}
	}
	if c.level++; c.trace != nil && c.level >= refine.LeastLevels {
		c.trace.Spent(e.Work.NodeSteps)
	}
}

// sharpen begins the Greeks again on a mesh that is much finer at the spot, if that can be afforded.
func (c *refinement) sharpen() bool {
	sharp, spot := plan{sharp: true}, c.model.Market.Spot
	if c.sharp = true; sharp.prepare(c.model, c.request, c.scheme, boundary.Interval{Lo: spot, Hi: spot}) != nil {
		return false
	}
	c.mesh, c.times, c.axis, c.level = sharp.mesh, sharp.times, sharp.axis, 0
	c.greeks = newGreekSeries(c)
	c.greeks.spare = 3
	return true
}

// settlePrice updates the estimate, and reports whether it is final.
func (c *refinement) settlePrice(last bool) bool {
	e, m, tolerance := &c.estimate, c.model, c.request.Tolerance
	measured := c.fit.price + c.slant.price // on the last level alone
	if c.request.Fixed() {
		e.Price, e.Error = c.sequence.Finest()
		e.Price, e.Error = e.Price+m.Paid, e.Error+measured
		return true
	}
	// Extrapolation must not carry a price past what is known of it: its sign, and today's rights.
	if e.Price, e.Error = c.sequence.Limit(); e.Price < 0 && neverNegative(m) {
		e.Price = 0
	}
	if !slices.ContainsFunc(m.Start().Triggers, func(t model.Trigger) bool { return m.MayFireToday(&t) }) {
		e.Price = m.WithRights(m.StartToday(), e.Price, m.Market.Spot, 0)
	}
	refined := e.Error <= tolerance
	if e.Price, e.Error = e.Price+m.Paid, e.Error+measured; c.trace != nil {
		shown := c.sequence
		shown.Last.Floor += measured
		c.trace.Price(e.Price, shown)
	}
	if !last && (!c.sequence.Done(tolerance) || refined && e.Error > tolerance) {
		return false
	}
	if e.Inexact = !(e.Error <= tolerance); e.Inexact {
		e.Message = fmt.Sprintf("the tolerance of %.3g was not reached on a mesh of %d nodes and %d steps", tolerance, e.Work.Nodes, e.Work.Steps)
		if c.fit.price > tolerance/2 {
			e.Message += fmt.Sprintf("; %.2g of the error is what the leverage function misses the smile by", c.fit.price)
		}
	}
	return true
}

// neverNegative reports whether the contract can be seen to pay nothing negative.
func neverNegative(m *model.Model) bool {
	safe := func(f boundary.Func) bool {
		_, _, ramp := f.AsRamp()
		value, _, exponential := f.AsExponential()
		return ramp || exponential && value >= 0
	}
	for _, s := range m.States {
		if !safe(s.Payoff) || !safe(s.Coupon) || s.Cap != nil && !safe(s.Cap.Value) {
			return false
		}
		for i := range s.Triggers {
			if !safe(s.Triggers[i].Pay) {
				return false
			}
		}
	}
	return true
}

// plain reports whether a model has only calls, puts and fixed amounts, in a flat market.
func plain(m *model.Model) bool {
	return m.Needs == 0 && !slices.ContainsFunc(m.States, func(s model.State) bool {
		_, _, ramp := s.Payoff.AsRamp()
		return !ramp && s.Payoff.VariesInSpace()
	})
}
