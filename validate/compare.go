package validate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// Case is a problem to check.
type Case struct {
	solvers.Problem
	// Expected, if not nil, is judged too.
	Expected *Quote
	// ExpectedGreeks are judged by [CompareGreeks]. The Price of each is the Greek's value.
	ExpectedGreeks map[Measure]Quote
}

// Quote is someone else's price.
type Quote struct {
	// Accuracy is the greatest error that Price may have.
	Price, Accuracy float64
	// Bound, if set, says that this value is only a bound on the true price.
	Bound solvers.Bound
	// RelativeAccuracy adds this share of the reference price to Accuracy.
	RelativeAccuracy float64
}

// quoteName stands for a quote's method.
const quoteName = "expected"

func (q Quote) check() Check {
	c := Check{Method: quoteName, Result: solvers.Result{Price: q.Price, Error: q.Accuracy, Status: solvers.OK, Bound: q.Bound}, quote: q}
	switch {
	case !numeric.Finite(q.Price):
		c.Result = failure(fmt.Errorf("price: must be finite, not %v", q.Price))
	case !(q.Accuracy >= 0):
		c.Result = failure(fmt.Errorf("accuracy: must be 0 or more, not %v", q.Accuracy))
	case !(q.RelativeAccuracy >= 0 && q.RelativeAccuracy < 1):
		c.Result = failure(fmt.Errorf("relative accuracy: must be from 0 to less than 1, not %v", q.RelativeAccuracy))
	case q.Bound != solvers.NoBound:
		c.Status = solvers.Approximate
	}
	return c
}

func failure(err error) solvers.Result {
	return solvers.Result{Status: solvers.Failed, Message: err.Error(), Err: err}
}

// Comparison has a check by each method, in order, and then any of the expected
// price.
type Comparison []Check

// Reference returns the check that the others are judged against: the first, or
// if that has no exact price, the method's with the least error. It reports false
// if no method has one.
func (c Comparison) Reference() (Check, bool) {
	if reference, _ := c.references(); reference != nil {
		return *reference, true
	}
	return Check{}, false
}

// Conflicts reports whether any price disagrees or violates its bound, including those of any [Nearest] contract.
func (c Comparison) Conflicts() bool {
	return slices.ContainsFunc(c, func(k Check) bool { return k.Verdict.Conflicts() || k.Nearest != nil && k.Nearest.Checks.Conflicts() })
}

// Compare prices a case under the settings, so by default by the PDE, and judges
// against that the prices of the other methods and the expected one. If no others
// are given, they are the rest of [Methods]. It is safe to call concurrently.
//
// Of the settings, the others take only Tolerance, Workers and Simulation. A lattice or a
// simulation does a fixed amount of work, and reports the error that it reaches. A check agrees only
// if it rules out an error of half a percent. A simulation that does not, and whose Paths were
// not given, runs again until it does: for some seconds if no other method has confirmed the price.
// If only a simulation prices the contract, it is checked against the PDE on the [Nearest] one.
//
// Since errors are estimates, a conflict is checked again before it is reported. A
// lattice or simulation does up to sixteen times the work, and is then allowed 5/3 of its
// error. For a simulation that is five standard errors, so that chance fails no
// row of even a large book. A lattice's error is at least what the added work moved it.
// If a finer solve shows the PDE to be within its tolerance but outside its error,
// that error is raised and the message says so.
//
// All methods price the same fitted volatility. So a price that is Approximate only
// because that misses its quotes is judged as an exact one.
func Compare(ctx context.Context, c Case, s solvers.Settings, others ...solvers.Method) Comparison {
	return CompareAll(ctx, []Case{c}, s, others...)[0]
}

// CompareAll is [Compare] for many cases, across vector lanes and cores. No
// comparison depends on the other cases.
func CompareAll(ctx context.Context, cases []Case, s solvers.Settings, others ...solvers.Method) []Comparison {
	return newPanel(s, others).orAllMethods().compare(ctx, cases)
}

// panel is the set of methods in a comparison.
type panel struct {
	first  solvers.Settings
	others []solvers.Method
}

func newPanel(s solvers.Settings, others []solvers.Method) panel {
	if s.Method == nil {
		s.Method = solvers.PDE{}
	}
	return panel{s, others}
}

// orAllMethods gives a panel that has only its first method all the other [Methods].
func (p panel) orAllMethods() panel {
	if len(p.others) == 0 {
		p.others = slices.DeleteFunc(Methods(), func(m solvers.Method) bool { return m.Name() == p.first.Method.Name() })
	}
	return p
}

// settings returns the settings of the i-th method, and whether they depend on the effort.
func (p panel) settings(i, effort int) (s solvers.Settings, varies bool) {
	if i == 0 {
		return p.first, false
	}
	s = solvers.Settings{Tolerance: p.first.Tolerance, Workers: p.first.Workers}
	if s.Method = p.others[i-1]; p.isSimulation(i) {
		s.Method = p.simulation(i)
	}
	s.Method, varies = withWorkLimit(s.Method, effort)
	return s, varies
}

// tolerance returns the tolerance that applies to a case.
func (p panel) tolerance(c Case) float64 {
	if p.first.Tolerance != 0 || c.Validate() != nil {
		return p.first.Tolerance
	}
	if len(c.Market.Assets) == 0 {
		return model.DefaultTolerance(c.Contract, c.Market)
	}
	if single, ok := multiasset.AsSingle(c.Contract, c.Market); ok {
		return model.DefaultTolerance(single.Contract, single.Market)
	}
	m, err := multiasset.Compile(c.Contract, c.Market)
	if err != nil {
		return 0 // no method has a price
	}
	return m.DefaultTolerance()
}

func (p panel) compare(ctx context.Context, cases []Case) []Comparison {
	ctx = dynamics.AsFitted(ctx)
	problems := list.Map(cases, func(c Case) solvers.Problem { return c.Problem })
	all := make([]Comparison, len(cases))
	for m := range 1 + len(p.others) {
		s := p.firstLook(m)
		for i, r := range solvers.PriceAll(ctx, problems, s) {
			all[i] = append(all[i], Check{Method: s.Method.Name(), Result: r})
		}
	}
	for i, c := range cases {
		all[i] = p.judge(ctx, c, all[i])
	}
	return all
}

// judge adds any expected price to the methods' checks, and gives each its verdict.
func (p panel) judge(ctx context.Context, c Case, checks Comparison) Comparison {
	if c.Expected != nil {
		checks = append(checks, c.Expected.check())
	}
	checks.assess(p.tolerance(c))
	if p.extendSimulations(ctx, c, checks); checks.Conflicts() {
		p.rerun(ctx, c, checks)
		p.recheckPDE(ctx, c, checks)
	}
	for k := range checks {
		checks[k].rejectAbsurd(c.Problem)
	}
	checks.noteUnchecked("no other method prices this contract")
	p.checkNearest(ctx, c, checks)
	checks[:1+len(p.others)].noteMisfit(c.Problem)
	checks.noteDependence()
	return checks
}

// references returns the reference price and the exact price with the least error. Both are nil if no method
// has an exact price.
func (c Comparison) references() (reference, best *Check) {
	for i := range c {
		if k := &c[i]; k.exact() && k.Method != quoteName && (best == nil || k.Error < best.Error) {
			best = k
		}
	}
	if best != nil && c[0].exact() {
		return &c[0], best
	}
	return best, best
}

func (c Comparison) assess(tolerance float64) {
	reference, best := c.references()
	for i := range c {
		c[i].assess(reference, best, tolerance)
	}
}

// noteUnchecked marks the reference Unchecked, for that reason, if no other check could be judged against it.
func (c Comparison) noteUnchecked(reason string) {
	if reference, _ := c.references(); reference != nil && !slices.ContainsFunc(c, func(k Check) bool { return k.Verdict.Judged() }) {
		reference.Verdict, reference.Reason = Unchecked, reason
	}
}

// noteDependence adds to the message of each check what it has read from the PDE.
func (c Comparison) noteDependence() {
	for i := range c {
		if k := &c[i]; k.FromPDE != "" {
			k.Message = text.Join("; ", k.Message, "from the PDE it reads "+k.FromPDE)
		}
	}
}

// noteMisfit marks each price Approximate if the fitted volatility misses its quotes, as pricing would.
func (c Comparison) noteMisfit(p solvers.Problem) {
	if !slices.ContainsFunc(c, func(k Check) bool { return k.Status == solvers.OK }) {
		return // the problem may not be valid
	}
	_, biased := dynamics.Misfit(p.Market, p.Contract.Expiry)
	for _, i := range multiasset.Read(p.Contract, p.Market) {
		if !biased {
			_, biased = dynamics.Misfit(p.Market.Alone(i), p.Contract.Expiry)
		}
	}
	for i := range c {
		if k := &c[i]; biased && k.Status == solvers.OK {
			k.Status, k.misfit = solvers.Approximate, true
		}
	}
}

// rerun gives more work to each lattice and simulation that is in conflict, or that the others are judged
// against.
func (p panel) rerun(ctx context.Context, c Case, checks Comparison) {
	reference, best := checks.references()
	for i := range 1 + len(p.others) {
		k := &checks[i]
		if !k.Verdict.Conflicts() && k != reference && k != best {
			continue
		}
		s, varies := p.settings(i, greatEffort)
		simulated := s.Method.Name() == solvers.MonteCarlo{}.Name()
		if p.adapts(i) {
			s = p.secondLook(i, checks)
		}
		if varies {
			if r, err := solvers.Price(ctx, c.Contract, c.Market, s); err == nil {
				if !simulated && k.exact() {
					// With four times the steps, an error of order ½ halves.
					r.Error = max(r.Error, math.Abs(r.Price-k.Price))
				}
				k.Result = r
			}
		}
		if varies || simulated {
			k.leeway = k.Error * 2 / 3 // from three standard errors to five
		}
	}
	checks.assess(p.tolerance(c))
}

// recheckPDE solves the PDE more finely, and raises its error estimate if an underestimate explains a
// conflict.
func (p panel) recheckPDE(ctx context.Context, c Case, checks Comparison) {
	first, s, tolerance := &checks[0], p.first, p.tolerance(c)
	if _, isPDE := s.Method.(solvers.PDE); !isPDE || first.Status != solvers.OK || s.Steps > 0 || s.Nodes > 0 {
		return
	}
	shortfall := 0.0
	for i := range checks {
		if excess := checks[i].excess(first); checks[i].Verdict.Conflicts() && first.Error+excess <= tolerance {
			shortfall = max(shortfall, excess)
		}
	}
	if shortfall == 0 {
		return
	}
	finer, err := solvers.Price(ctx, c.Contract, c.Market, solvers.Settings{Method: s.Method, Tolerance: (first.Error + shortfall) / 8, Workers: s.Workers})
	moved := math.Abs(finer.Price - first.Price)
	if err == nil && moved > first.Error/2 && moved+finer.Error > first.Error && moved+finer.Error <= tolerance {
		first.Message = fmt.Sprintf("the error was raised from %.1e, as a finer solve moves the price by %.1e", first.Error, moved)
		first.Error = moved + finer.Error
		checks.assess(tolerance)
	}
}
