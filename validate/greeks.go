package validate

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/bump"
)

// CompareGreeks is [Compare] for the price and for each Greek, and also judges the case's ExpectedGreeks.
// In the comparison of a Greek, each check's Price and Error are the Greek and its error.
//
// A method that has no Greeks of its own is bumped and repriced. So is a simulation of one asset, on the same
// paths, with several seeds whose spread measures the noise. Where that cannot be done, as on a kink of the price,
// the check is NotApplicable and says why. The Greeks of a bound are no bounds, so each is an Approximation.
//
// A conflict is checked again with more work before it is reported, as that of a price is.
func CompareGreeks(ctx context.Context, c Case, s solvers.Settings, others ...solvers.Method) map[Measure]Comparison {
	return CompareAllGreeks(ctx, []Case{c}, s, others...)[0]
}

// CompareAllGreeks is [CompareGreeks] for many cases, across cores. No comparison depends on the other cases.
func CompareAllGreeks(ctx context.Context, cases []Case, s solvers.Settings, others ...solvers.Method) []map[Measure]Comparison {
	s.Greeks = false
	p := newPanel(s, others).orAllMethods()
	prices := p.compare(ctx, cases)
	all := make([]map[Measure]Comparison, len(cases))
	p.inParallel(len(cases), func(i int, each panel) {
		g := each.greeks(ctx, cases[i], prices[i])
		all[i] = map[Measure]Comparison{Price: prices[i]}
		for _, m := range allGreeks {
			var expected []Check
			if q, given := cases[i].ExpectedGreeks[m]; given {
				expected = append(expected, q.check())
			}
			all[i][m] = g.compare(ctx, m, expected...)
		}
	})
	return all
}

// greekPanel has the Greeks of one case by each method of a panel.
type greekPanel struct {
	panel
	c      Case
	prices Comparison
	plan   func() (*bump.Plan, error)
	// usual has the Greeks of each method. Once a conflict has called for them, great has those
	// with more work, and finer has the PDE's at ever tighter tolerances.
	usual, great, finer []greekResults
}

// greekResult is a result whose Price and Error are those of a Greek. noise is the part of the error that more paths would lower.
type greekResult struct {
	solvers.Result
	noise float64
}

type greekResults map[Measure]greekResult

// greeks finds the Greeks of a case, given the comparison of its prices.
func (p panel) greeks(ctx context.Context, c Case, prices Comparison) *greekPanel {
	g := &greekPanel{panel: p, c: c, prices: prices[:1+len(p.others)], great: make([]greekResults, 1+len(p.others))}
	g.plan = sync.OnceValues(func() (*bump.Plan, error) { return bump.NewPlan(c.Problem, p.first.Sticky) })
	ctx = dynamics.AsFitted(ctx)
	for i := range g.prices {
		if sim, ok := g.simulator(i); ok {
			g.usual = append(g.usual, sim.greeks(ctx, bump.Inputs[:]...))
		} else {
			s, _ := p.settings(i, usualEffort)
			g.usual = append(g.usual, g.by(ctx, i, s))
		}
	}
	g.extendSimulatedGreeks(ctx)
	return g
}

// assessed returns the first verdicts on each method's value of a Greek and on any expected one, and the Greek's tolerance.
func (g *greekPanel) assessed(m Measure, expected ...Check) (checks Comparison, tolerance float64) {
	checks = append(make(Comparison, len(g.prices)), expected...)
	for i := range checks {
		k := &checks[i]
		if k.measure = m; i < len(g.prices) {
			k.Method, k.misfit = g.prices[i].Method, g.prices[i].misfit
			k.take(g.usual[i][m].Result)
		}
	}
	tolerance = m.tolerance(g.c.Problem, g.tolerance(g.c))
	checks.assess(tolerance)
	return checks, tolerance
}

// compare returns the final verdicts on a Greek.
func (g *greekPanel) compare(ctx context.Context, m Measure, expected ...Check) Comparison {
	checks, tolerance := g.assessed(m, expected...)
	if checks.Conflicts() {
		ctx = dynamics.AsFitted(ctx)
		g.rerunGreek(ctx, m, checks)
		checks.assess(tolerance)
		g.recheckPDEGreek(ctx, m, checks, tolerance)
		checks.assess(tolerance)
	}
	checks.noteUnchecked("no other method gives its " + m.String())
	return checks
}

// vaguestGreek is the largest error, as a share of a Greek, with which agreement confirms it.
const vaguestGreek = 0.1

// confirming returns the largest error with which a check confirms a Greek. If that is within twice its tolerance
// of 0, it is enough to show as much.
func confirming(reference *Check, tolerance float64) float64 {
	if size := math.Abs(reference.Price); size > 2*tolerance {
		return vaguestGreek * size
	}
	return 2 * tolerance
}

// confirmGreek sets the verdict on a Greek that is consistent with the reference.
func (c *Check) confirmGreek(reference *Check, tolerance float64) {
	c.Verdict = Agrees
	if limit := confirming(reference, tolerance); c.Error > limit || reference.Error > max(limit, 2*tolerance) {
		c.Verdict = Inconclusive
		c.Reason = fmt.Sprintf("errors of %.1e are too wide to confirm a %v of %.3g", c.Error+reference.Error, c.measure, reference.Price)
	}
}

// take gives a check its Greek, which is marked like the price if the volatility misses its quotes.
func (c *Check) take(greek solvers.Result) {
	if c.misfit = c.misfit && greek.Status != solvers.Approximate && greek.Err == nil; c.misfit {
		greek.Status = solvers.Approximate
	}
	c.Result = greek
}

// rerunGreek gives more work to each lattice and simulation that a conflict rests on, as [panel.rerun] does for a price.
func (g *greekPanel) rerunGreek(ctx context.Context, m Measure, checks Comparison) {
	reference, best := checks.references()
	for i := range g.prices {
		k := &checks[i]
		_, simulated := g.method(i).(solvers.MonteCarlo)
		s, varies := g.settings(i, greatEffort)
		if !varies && !simulated || !k.Verdict.Conflicts() && k != reference && k != best {
			continue
		}
		if g.great[i] == nil {
			if sim, ok := g.simulator(i); ok {
				g.great[i] = sim.secondLook().greeks(ctx, bump.Inputs[:]...)
			} else {
				g.great[i] = g.by(ctx, i, s)
			}
		}
		if again := (Check{Result: g.great[i][m].Result}); again.exact() {
			if !simulated {
				again.Error = max(again.Error, math.Abs(again.Price-k.Price))
			}
			k.take(again.Result)
		}
		k.leeway = k.Error * 2 / 3
	}
}

// recheckPDEGreek raises the error of the PDE's Greek, if an underestimate could explain a conflict and a finer solve bears that out.
// A Greek is usually well within its tolerance, so that is tightened until the Greek's own error has halved.
func (g *greekPanel) recheckPDEGreek(ctx context.Context, m Measure, checks Comparison, tolerance float64) {
	const finer, mostSolves = 8, 3
	first, s := &checks[0], g.first
	explicable := func(k Check) bool { return k.Verdict.Conflicts() && k.excess(first) <= max(tolerance, first.Error) }
	if _, isPDE := s.Method.(solvers.PDE); !isPDE || s.Steps > 0 || s.Nodes > 0 || !slices.ContainsFunc(checks, explicable) {
		return
	}
	s.Tolerance = g.tolerance(g.c)
	var r solvers.Result
	for i := 0; i < mostSolves && (i == 0 || r.Err == nil && r.Error > first.Error/2); i++ {
		if s.Tolerance /= finer; i == len(g.finer) {
			g.finer = append(g.finer, g.by(ctx, 0, s))
		}
		r = g.finer[i][m].Result
	}
	if moved := math.Abs(r.Price - first.Price); r.Err == nil && moved > first.Error/2 && moved+r.Error > first.Error && moved+r.Error <= max(tolerance, 2*first.Error) {
		first.Message = fmt.Sprintf("the error was raised from %.1e, as a finer solve moves the %v by %.1e", first.Error, m, moved)
		first.Error = moved + r.Error
	}
}
