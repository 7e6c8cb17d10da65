package solvers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde"
)

// climb is one problem on its way up the ladder.
type climb struct {
	plan
	result    *Result
	tolerance float64
	fixed     bool
	unusual   bool    // see unusualFactor
	cash      float64 // paid by triggers that hold today

	job     pde.Job
	err     error
	probes  probes
	greeks  *greekLadder
	pending atomic.Int32 // jobs of this rung

	rung     int // being solved, or the last
	climbing bool
	priced   bool // the price is final, though the Greeks may not be
}

// begin prepares the climb, or finishes at once if there is nothing to solve.
func (c *climb) begin(ctx context.Context, m PDE, p Problem, s Settings, result *Result) {
	*c = climb{result: result, fixed: s.fixedMesh()}
	if err := errors.Join(ctx.Err(), p.Validate()); err != nil {
		*result = failure(err)
		return
	}
	s = s.forSpot(p.Market.Spot)
	rest, cash := p.Contract.Settled(p.Market.Spot)
	if rest.Start == nil || rest.Expiry == 0 {
		*result = withoutTime(rest, cash, p.Market.Spot, s.Greeks)
		return
	}
	if err := c.prepare(rest, p.Market, s, m.Scheme, boundary.Interval{}); err != nil {
		*result = failure(err)
		return
	}
	c.cash, c.tolerance, c.climbing = cash, s.Tolerance, true
	_, fitted := m.Scheme.(pde.TRBDF2)
	c.unusual = c.times.Periods() > 1 || m.Scheme != nil && !fitted
	c.probes = newProbes(p.Market.Spot, c.spread.deviation)
	c.job = pde.Job{Problem: &c.problem, Done: c.record}
	if s.Greeks {
		c.greeks = newGreekLadder(c)
	}
}

// appendJobs appends the solves of the next rung.
func (c *climb) appendJobs(jobs []*pde.Job) []*pde.Job {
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
		c.place(job, c.rung)
	}
	c.pending.Store(int32(len(jobs) - first))
	return jobs
}

func (c *climb) record(u *pde.Solution, err error) {
	defer c.arrive()
	if c.err = err; err != nil {
		return
	}
	if today := c.probes.push(u, len(c.states)-1); c.greeks != nil {
		c.greeks.today = today
	}
	w := &c.result.Work
	w.Nodes, w.Steps = len(u.Nodes), c.job.Times.Steps()
	w.add(u.Work)
}

func (w *Work) add(solve pde.Work) {
	w.NodeSteps, w.Solves, w.Iterations = w.NodeSteps+solve.NodeSteps, w.Solves+solve.Solves, w.Iterations+solve.Iterations
}

// arrive counts off a job. The last of a rung decides whether to go on.
func (c *climb) arrive() {
	if c.pending.Add(-1) > 0 {
		return
	}
	if c.greeks != nil && c.err == nil {
		c.err = c.greeks.advance(c)
	}
	if c.err != nil {
		*c.result, c.climbing = failure(explain(c.err, c.states, c.equation.market)), false
		return
	}
	if c.rung+1 >= firstRungs {
		last := c.fixed || c.afford(c.rung+1, workLimit) != nil
		if !c.priced {
			c.priced = c.settlePrice(last)
		}
		if c.priced && (c.greeks == nil || c.greeks.settle(c, last)) {
			*c.result, c.climbing = vetted(*c.result), false
			return
		}
	}
	c.rung++
}

// settlePrice updates the result, and reports whether it is final.
func (c *climb) settlePrice(last bool) bool {
	r, price := c.result, &c.probes.prices[0]
	// Rounding adds up over the steps, and grows with the condition of each.
	nodes := float64(r.Work.Nodes)
	rounding := 4e-16 * (float64(r.Work.Steps) + nodes + nodes*nodes/100) * math.Abs(price[0])
	floor := c.reach.truncation + rounding
	r.Price, r.Error, r.Status = price.limit(), c.probes.doubt(c.unusual)+floor, OK
	if c.fixed {
		r.Price, r.Error = price[0]+c.cash, r.Error+1.5*math.Abs(price[0]-r.Price)
		return true
	}
	r.Price = c.withinBounds(r.Price) + c.cash
	if r.Error <= c.tolerance {
		return true
	}
	if !last && (floor < c.tolerance || r.Error > 2*floor) {
		return false
	}
	r.Status = Inexact
	r.Message = fmt.Sprintf("the tolerance of %.3g was not reached on a mesh of %d nodes and %d steps", c.tolerance, r.Work.Nodes, r.Work.Steps)
	return true
}

// withinBounds keeps extrapolation from carrying a price past what is known of it:
// today's rights, and its sign.
func (c *climb) withinBounds(price float64) float64 {
	if price < 0 && c.neverNegative() {
		price = 0
	}
	return withRights(c.states[len(c.states)-1], price, c.equation.market.Spot)
}

// neverNegative reports whether the contract can be seen to pay nothing negative.
func (c *climb) neverNegative() bool {
	safe := func(f boundary.Func) bool {
		_, _, ramp := f.AsRamp()
		value, _, exponential := f.AsExponential()
		return ramp || exponential && value >= 0
	}
	for _, s := range c.states {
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
