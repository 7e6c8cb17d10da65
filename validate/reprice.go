package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/bump"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// method returns the i-th method, as the caller gave it.
func (p panel) method(i int) solvers.Method {
	if i == 0 {
		return p.first.Method
	}
	return p.others[i-1]
}

// inParallel does n tasks at once, each with its share of the workers.
func (p panel) inParallel(n int, do func(i int, each panel)) {
	workers := cmp.Or(max(p.first.Workers, 0), runtime.GOMAXPROCS(0))
	p.first.Workers = max(1, workers/max(n, 1))
	var next atomic.Int64
	var all sync.WaitGroup
	for range min(n, workers) {
		all.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				do(i, p)
			}
		})
	}
	all.Wait()
}

// by returns the Greeks of the i-th method, with the usual work or with more.
func (g *greekPanel) by(ctx context.Context, i int, more bool) greekResults {
	const finer = 8 // times, for the PDE
	price := g.prices[i].Result
	if price.Status == solvers.Failed {
		return allAlike(price)
	}
	if g.prices[i].misfit {
		price.Status = solvers.OK
	}
	s, _ := g.settings(i, usualEffort)
	if more && i == 0 {
		s.Tolerance = g.tolerance(g.c) / finer
	} else if more {
		s, _ = g.settings(i, greatEffort)
	}
	s.Sticky, s.Profile, s.Boundaries, s.Surface = g.first.Sticky, false, false, false
	plan, unplanned := bump.NewPlan(g.c.Problem, s.Sticky)
	// The simulation's own differences allow for the noise of independent prices, which is far more than they have.
	if m, simulated := g.method(i).(solvers.MonteCarlo); simulated && unplanned == nil {
		return simulatedGreeks(ctx, plan, price, m, s.Workers, more)
	}
	s.Greeks = true
	r, err := solvers.Price(ctx, g.c.Contract, g.c.Market, s)
	switch s.Greeks = false; {
	case err == nil && r.Greeks != nil:
		return ownGreeks(r, price)
	case errors.Is(err, solvers.ErrNotApplicable) && unplanned == nil:
		return repricedGreeks(ctx, plan, price, s)
	}
	return allAlike(failure(cmp.Or(err, solvers.ErrNotApplicable)))
}

func allAlike(r solvers.Result) greekResults {
	return greekResults{Delta: r, Gamma: r, Theta: r, Vega: r, Rho: r}
}

// asGreek returns the result of a Greek that comes from a price. It is approximate if that is, but is never a bound.
func asGreek(price solvers.Result, d bump.Derivative, note string) solvers.Result {
	r := price
	r.Price, r.Error, r.Bound, r.Profile, r.Boundaries, r.Surface = d.Value, d.Error, solvers.NoBound, nil, nil, nil
	if !strings.Contains(r.Message, note) {
		r.Message = strings.TrimPrefix(r.Message+"; "+note, "; ")
	}
	return r
}

// ownGreeks returns the Greeks of a result. Without errors they claim no accuracy.
func ownGreeks(r, price solvers.Result) greekResults {
	if r.Status == solvers.Approximate || r.GreekErrors == nil {
		price.Status = solvers.Approximate
	}
	all := greekResults{}
	for _, m := range allGreeks {
		all[m] = asGreek(price, bump.Derivative{Value: m.of(r.Greeks), Error: m.of(cmp.Or(r.GreekErrors, new(solvers.Greeks)))}, r.Message)
	}
	return all
}

// along returns the results of the Greeks by one input.
func along(plan *bump.Plan, in bump.Input, f bump.Pricer, price solvers.Result, note string) greekResults {
	first, second, err := plan.Along(in, f)
	all := greekResults{}
	for _, m := range allGreeks {
		switch {
		case m.input() != in:
		case err != nil:
			all[m] = failure(err)
		case m == Gamma:
			all[m] = asGreek(price, second, note)
		default:
			all[m] = asGreek(price, first, note)
		}
	}
	return all
}

// differenced returns the Greeks from the prices that each of some settings gives.
func differenced(ctx context.Context, plan *bump.Plan, f bump.Pricer, price solvers.Result, note string, each ...solvers.Settings) greekResults {
	prices := func(p solvers.Problem) (all []float64, _ error) {
		for _, s := range each {
			r, err := solvers.Price(ctx, p.Contract, p.Market, s)
			switch {
			case err != nil:
				return nil, err
			case r.Status == solvers.Approximate && price.Status != solvers.Approximate:
				return nil, errors.New("a nearby price is only approximate")
			case f.Jitter > 0 && r.Error > f.Jitter:
				return nil, errors.New("a nearby price is much less exact")
			}
			all = append(all, r.Price)
		}
		return all, nil
	}
	f.At = func(in bump.Input, by float64) (at bump.Point, _ error) {
		moved, err := plan.Moved(in, by)
		if at.By = by; err == nil {
			at.Prices, err = prices(moved)
		}
		return at, err
	}
	var err error
	if f.Base, err = prices(plan.Rest); err != nil {
		return allAlike(failure(fmt.Errorf("%w: its prices cannot be differenced: %w", solvers.ErrNotApplicable, err)))
	}
	all := greekResults{}
	for _, in := range bump.Inputs {
		maps.Copy(all, along(plan, in, f, price, note))
	}
	return all
}

// repricedGreeks differences the prices of a method that draws no random numbers.
func repricedGreeks(ctx context.Context, plan *bump.Plan, price solvers.Result, s solvers.Settings) greekResults {
	const nearby = 4 // the most by which the error of a nearby price may exceed that of today's
	jitter := nearby * (price.Error + numeric.Rounding*plan.Size)
	return differenced(ctx, plan, bump.Pricer{Bump: plan.BumpFor(jitter), Jitter: jitter}, price, "by differences", s)
}

// The effort of a simulation's Greeks.
const (
	greekSeeds                      = 8
	leastGreekPaths, mostGreekPaths = 1 << 8, 1 << 13 // for each seed and price
	greekPathSteps                  = 1 << 18         // the paths times their steps
)

// simulatedGreeks differences a simulation's prices on common random numbers, once for each of several seeds. The
// error of the price that was checked bounds the bias, since they all take that price's time steps.
// With more work it takes fresh seeds, four times the paths, twice the steps and half the bumps.
func simulatedGreeks(ctx context.Context, plan *bump.Plan, price solvers.Result, m solvers.MonteCarlo, workers int, more bool) greekResults {
	f, steps := bump.Pricer{Bump: bump.Widest, Bias: price.Error}, max(price.Work.Steps, 1)
	m.Paths = max(cmp.Or(m.Paths/greekSeeds, min(greekPathSteps/steps, mostGreekPaths)), leastGreekPaths)
	if more {
		m.Seed, m.Paths, steps, f.Bump = m.Seed+greekSeeds, 4*m.Paths, 2*steps, f.Bump/2
	}
	var each []solvers.Settings
	for range greekSeeds {
		each = append(each, solvers.Settings{Method: m, Steps: steps, Workers: workers})
		m.Seed++
	}
	return differenced(ctx, plan, f, price, "by differences on common random numbers", each...)
}
