package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/bump"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// greekTrials judges a function's Greeks at the parameters of one trial of its price.
type greekTrials struct {
	*Search
	price     *Trial
	reference *greekPanel
	found     map[Measure]Trial
}

// tryGreeks returns the trials of the Greeks that the function supplied, and of any that are to be differenced.
func (s *Search) tryGreeks(ctx context.Context, price *Trial, supplied map[Measure]float64, reference *greekPanel) map[Measure]Trial {
	g := greekTrials{s, price, reference, map[Measure]Trial{}}
	if s.Differences && slices.ContainsFunc(allGreeks, func(m Measure) bool { _, given := supplied[m]; return !given }) {
		g.difference(ctx, supplied)
	}
	for _, m := range allGreeks {
		if value, given := supplied[m]; given {
			g.judge(ctx, m, solvers.Result{Price: value, Status: solvers.OK})
		}
	}
	return g.found
}

// judge records the trial of a Greek, and reports whether it agrees. The error of the result is added to the accuracy that is claimed.
func (g *greekTrials) judge(ctx context.Context, m Measure, r solvers.Result) bool {
	own := Check{Method: quoteName, Result: r}
	if r.Status == solvers.OK {
		own = Quote{Price: r.Price, Accuracy: r.Error + g.GreekAccuracy[m], RelativeAccuracy: g.RelativeAccuracy}.check()
	}
	if own.Status != solvers.Failed {
		own.Message = r.Message
	}
	checks := g.reference.compare(ctx, m, own)
	t := *g.price
	t.Check, t.Reference = checks[1], checks[0].Result
	g.found[m] = t
	return t.Verdict == Agrees
}

// difference judges the differences of the price, for the Greeks that were not supplied.
func (g *greekTrials) difference(ctx context.Context, supplied map[Measure]float64) {
	plan, unplanned := g.reference.plan()
	var levers [len(bump.Inputs)][]lever
	if unplanned == nil {
		levers = g.levers(plan)
	}
	for _, in := range bump.Inputs {
		wanted := slices.DeleteFunc(slices.Clone(allGreeks), func(m Measure) bool { _, given := supplied[m]; return given || m.input() != in })
		if len(wanted) == 0 {
			continue
		}
		refusal := cmp.Or(unplanned, shape.Refuse("its price cannot be differenced: no parameter moves the %v", in))
		for _, l := range levers[in] {
			results, agree := g.along(plan, l), true
			for _, m := range wanted {
				agree = g.judge(ctx, m, results[m].Result) && agree
			}
			// Agreement speaks for itself. Anything else may only show that the parameter is not the Greek's input.
			if refusal = nil; !agree && results[wanted[0]].Err == nil {
				refusal = g.checkLever(ctx, plan, l)
			}
			if refusal == nil {
				break
			}
		}
		for i := 0; refusal != nil && i < len(wanted); i++ {
			g.judge(ctx, wanted[i], failure(refusal))
		}
	}
}

// lever is a parameter that moves an input, by slope for each unit of its own.
type lever struct {
	name  string
	in    bump.Input
	slope float64
}

// levers finds the parameters that move each input, by nudging each in turn.
func (g *greekTrials) levers(plan *bump.Plan) (all [len(bump.Inputs)][]lever) {
	const share, rounding = 1e-4, 1e-12
	for _, name := range slices.Sorted(maps.Keys(g.price.Params)) {
		nudge := share * cmp.Or(math.Abs(g.price.Params[name]), 1)
		nudged := g.Problem(g.with(name, nudge))
		if nudged.Validate() != nil {
			continue
		}
		for _, in := range bump.Inputs {
			if moved := plan.Distance(in, nudged); math.Abs(moved) > rounding {
				all[in] = append(all[in], lever{name, in, moved / nudge})
			}
		}
	}
	return all
}

// with returns the trial's parameters with one of them raised.
func (g *greekTrials) with(name string, by float64) Params {
	params := maps.Clone(g.price.Params)
	params[name] += by
	return params
}

// pull returns the problem in which a lever has moved its input by about some amount, and the exact amount.
func (g *greekTrials) pull(plan *bump.Plan, l lever, by float64) (p solvers.Problem, moved float64, err error) {
	p = g.Problem(g.with(l.name, by/l.slope))
	if err := p.Validate(); err != nil {
		return p, 0, err
	}
	if moved = plan.Distance(l.in, p); !(math.Abs(moved-by) < math.Abs(by)/2) {
		return p, 0, fmt.Errorf("%s does not move the %v smoothly", l.name, l.in)
	}
	return p, moved, nil
}

// along differences the function's price by one lever.
//
// An approximation may be smooth, as a formula is, or may jitter within its accuracy, as a tree does. It is taken to be
// smooth if two narrow differences agree. Otherwise a wide one is used, whose error allows for all the jitter that it may have.
func (g *greekTrials) along(plan *bump.Plan, l lever) greekResults {
	const rounding = 1e-9 // of the price's size, which leaves room for a formula's own quadrature
	least, most := rounding*plan.Size, g.Accuracy+g.RelativeAccuracy*math.Abs(g.price.Price)
	f := bump.Pricer{Base: []float64{g.price.Price - plan.Paid}, At: func(_ bump.Input, by float64) (bump.Point, error) {
		_, moved, err := g.pull(plan, l, by)
		if err != nil {
			return bump.Point{}, err
		}
		price, err := g.Price(g.with(l.name, by/l.slope))
		if err := cmp.Or(err, Quote{Price: price}.check().Err); err != nil {
			return bump.Point{}, fmt.Errorf("with %s moved by %.3g: %w", l.name, by/l.slope, err)
		}
		return bump.Point{By: moved, Prices: []float64{price - plan.Paid}}, nil
	}}
	with := func(width, jitter float64) greekResults {
		f.Jitter = jitter
		return along(plan, l.in, f, solvers.Result{Status: g.price.Status}, "by differences in "+l.name, width)
	}
	narrow := with(plan.BumpFor(least), least)
	if most <= least {
		return narrow
	}
	other, wide := with(math.Phi*plan.BumpFor(least), least), with(plan.BumpFor(most), most)
	for m, r := range narrow {
		// If the price is smooth, the wide difference is off only by a truncation error of high order.
		if wide[m].Err == nil {
			r.Error += 2 * math.Abs(r.Price-wide[m].Price)
		}
		if r.Err != nil || other[m].Err != nil || math.Abs(r.Price-other[m].Price) > narrow[m].Error+other[m].Error {
			return wide
		}
		if narrow[m] = r; wide[m].Err == nil && wide[m].Error < r.Error {
			narrow[m] = wide[m]
		}
	}
	return narrow
}

// checkLever refuses a lever that moves more than its input, as an expiry does that takes other dates with it.
// The reference must give the same price after a wide pull as after a move of the input alone.
func (g *greekTrials) checkLever(ctx context.Context, plan *bump.Plan, l lever) error {
	s, refusal := g.reference.first, errors.New("it cannot be moved far")
	s.Greeks = false
	for _, moves := range plan.Stencils(l.in, bump.Wide) {
		for _, by := range moves[len(moves)-2:] {
			pulled, by, err := g.pull(plan, l, by)
			if err != nil {
				continue
			}
			moved, err := plan.Moved(l.in, by)
			if err != nil {
				return shape.Refuse("its price cannot be differenced: %w", err)
			}
			r := solvers.PriceAll(dynamics.AsFitted(ctx), []solvers.Problem{pulled, moved}, s)
			r[1].Price += plan.Paid
			if refusal = cmp.Or(r[0].Err, r[1].Err); refusal == nil && math.Abs(r[0].Price-r[1].Price) > (&Check{Result: r[0]}).allowance(&Check{Result: r[1]}) {
				return shape.Refuse("its price cannot be differenced: %s moves more than the %v", l.name, l.in)
			}
		}
		if refusal == nil {
			return nil
		}
	}
	return shape.Refuse("its price cannot be differenced in %s: %w", l.name, refusal)
}
