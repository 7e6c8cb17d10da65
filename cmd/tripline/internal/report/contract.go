package report

import (
	"context"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/progress"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// contractView is the page of one row. If the row is invalid, only Checks is set.
type contractView struct {
	// Price is nil if no method gives one.
	Price *validate.Check
	// Greeks is the result that has them, if any.
	Greeks  *validate.Check
	Terms   *termsView
	Diagram figureView
	// Totals divide the price among the contract's events, and EventChart draws them.
	Totals      []figure.Total
	Life        string
	Seed        uint64 // of the simulation that finds them
	EventChart  figureView
	Checks      []line
	Convergence convergenceView
	Figures     []figureView
	// Cuts has a sentence for each thing that was coarsened or left out for the budget.
	Cuts []string

	// runs are the prices at the top of the page that are not among the checks.
	runs []validate.Check
}

// termsView is a contract in words.
type termsView struct {
	Market, Params []Fact
	States         []picture.Box
}

// plots are the pictures of a contract's page, with their captions.
var plots = []Fact{
	{"value", "Each point is priced separately, with the other terms unchanged. At a spot beyond a barrier that is monitored today, the barrier has fired."},
	{"greeks", "Each line lies in a shaded band of its stated error, which is often thinner than the line. A line breaks where a Greek jumps at a barrier."},
	{"vega", "Each mark's area is the change in value if that quote alone rises by a point."},
	{"shifts", "Each line raises every volatility or quote by the same amount."},
	{"boundary", "Shading shows where the holder or the issuer acts, or a trigger fires, while the contract is in the state named."},
	{"surface", "From the finest mesh, without extrapolation."},
	{"convergence", "The stated error should lie above the actual error of the extrapolated price. An error below that of the reference price cannot be measured."},
	{"parity", "With European exercise the gap is 0. With early exercise the knock-in and the knock-out can both be exercised."},
}

func (p Page) contract(ctx context.Context) *contractView {
	v := &contractView{Checks: p.lines(0)}
	if p.Rows[0].Err != nil {
		return v
	}
	v.Terms = p.terms(p.Rows[0])
	v.Diagram = p.draw(ctx, p.Source, "states", "")
	reference, priced := p.Checks[0].Reference()
	if !priced {
		return v
	}
	meshed := reference.Method == solvers.PDE{}.Name()
	if meshed {
		p.Budget.costs.Mesh = figure.Cost(p.Rows[0].Problem, reference.Result)
	}
	task := progress.Of(ctx).Task()
	task.Show("price", 0, 0)
	v.headline(ctx, p, reference)
	task.Show("events", 0, 0)
	v.explain(ctx, p)
	if task.Show("convergence table", 0, 0); meshed {
		v.Convergence = p.byMeshes(ctx, v.Price.Result)
	} else {
		v.Convergence = p.bySamples(ctx, v.Price.Result)
	}
	task.End()
	for _, plot := range plots {
		source := p.Source
		// If the PDE gave no price, the plots are drawn by the method that did.
		if slices.Contains(figure.Named(plot.Name).Flags, "method") && !meshed {
			methods := validate.Methods()
			source.Settings = untuned(p.Settings)
			source.Settings.Method = methods[slices.IndexFunc(methods, func(m solvers.Method) bool { return m.Name() == reference.Method })]
		}
		v.Figures = append(v.Figures, p.draw(ctx, source, plot.Name, plot.Value))
	}
	v.Cuts = list.Map(p.Budget.cuts, p.Budget.sentence)
	return v
}

// headline sets the price and the Greeks at the top of the page. On several assets a simulation is often the only method, and
// so it is run in full, and not only as a cross-check.
func (v *contractView) headline(ctx context.Context, p Page, reference validate.Check) {
	const fewest = 1 << 10 // paths
	if v.Price = &reference; reference.Greeks != nil {
		v.Greeks = &reference
	}
	row, budget := p.Rows[0], p.Budget.of("headline")
	if len(row.Market.Assets) == 0 || v.Greeks != nil {
		return
	}
	run := func(paths int, greeks bool) *validate.Check {
		s := untuned(p.Settings)
		s.Tolerance, s.Greeks = p.Settings.Tolerance, greeks
		r, err := simulate(ctx, row.Problem, paths, s)
		if err != nil {
			return nil
		}
		c := validate.Check{Method: solvers.MonteCarlo{}.Name(), Result: r}
		if v.runs = append(v.runs, c); r.Error < v.Price.Error {
			v.Price = &c
		}
		return &c
	}
	if p.Settings.Tolerance > 0 || p.Settings.Simulation.Paths > 0 { // which the user has asked for, whatever it takes
		v.Greeks = run(0, true)
		return
	}
	// within runs a simulation that takes the work of some prices, unless one with half of its paths has been run.
	within := func(part string, prices float64, most, had int, greeks bool) (c *validate.Check) {
		paths := budget.PathsFor(budget.Work/prices, fewest, most)
		if paths > 2*had {
			c = run(paths, greeks)
		}
		if c != nil && paths < most {
			what := fmt.Sprintf("it has %d paths in place of %d", c.Resolved.Paths, most)
			p.Budget.note(part, figure.Cut{What: what, Factor: prices * budget.Simulation(most) / budget.Work})
		}
		return c
	}
	within("The simulation of the price", 1, 1<<20, reference.Resolved.Paths, false)
	v.Greeks = within("The simulation of the Greeks", figure.GreekPrices, 1<<18, 0, true)
}

// known is a method that gives a price which has been found already.
type known struct{ solvers.Result }

func (known) Name() string         { return "known" }
func (known) Supports(string) bool { return true }

func (k known) Solve(context.Context, solvers.Problem, solvers.Settings) (solvers.Result, error) {
	return solvers.Result{Price: k.Price, Error: k.Error, Status: k.Status}, nil
}

// explain divides the price at the top of the page among the events.
func (v *contractView) explain(ctx context.Context, p Page) {
	// solvers.Explain takes about this much work, within this range of paths.
	const usual, fewest, most = 3.3e9, 1 << 10, 1 << 20
	row, budget := p.Rows[0], p.Budget.of("explain")
	var x solvers.Explanation
	err := budget.Afford(budget.Simulation(budget.PathsFor(budget.Setup+usual, fewest, most)))
	if err == nil {
		s := untuned(p.Settings)
		s.Method = known{v.Price.Result}
		x, err = solvers.Explain(ctx, row.Problem, s)
	}
	if err == nil {
		v.Life, v.Totals, v.Seed = text.Join("; ", figure.Life(x), x.Message), figure.Totals(row, x), p.Settings.Simulation.Seed
	}
	chart := figure.Explanation(row, x, picture.Heading{Title: figure.ExplanationTitle})
	v.EventChart = newFigure("explain", "For an event that may happen at any time, the life of the contract is divided into twelve periods.", chart, p.Budget.explained("The table of events", err))
}

// terms describes a valid row.
func (p Page) terms(row figure.Row) *termsView {
	v := &termsView{Market: marketFacts(row), States: figure.States(row)}
	if p.Terms != nil {
		v.Market, v.Params = written(slices.Concat(p.Terms.Market, p.Terms.Contract)), written(slices.Concat(p.Terms.Params, p.Terms.Variables, p.Terms.Schedules, p.Terms.Tables))
		for i, o := range p.Set {
			v.Params = append(v.Params, Fact{o.Name, row.Set[i] + map[bool]string{false: ", by --set", true: ", by --shift"}[o.Shift]})
		}
	}
	return v
}

// Triggers describes each trigger of a state, and where it leads.
func (v *termsView) Triggers(state picture.Box) (words []string) {
	for _, a := range state.Arrows {
		next := a.Tip
		if a.To >= 0 {
			next = v.States[a.To].Name
		}
		words = append(words, a.Label+" → "+next)
	}
	return words
}

// written returns the terms that the clause file itself states, as it wrote them.
func written(fields term.Fields) (facts []Fact) {
	for _, term := range fields {
		if term.Line > 0 && term.Key != "expected" && term.Key != "accuracy" {
			facts = append(facts, Fact{term.Key, term.String()})
		}
	}
	return facts
}

// marketFacts returns the whole market of a book's row, and its expiry. The spot and any flat rate, yield
// or vol are shown as they were understood, and every other term as it was written.
func marketFacts(row figure.Row) []Fact {
	m := row.Market
	if len(m.Assets) > 0 {
		return append(list.Map(row.Stated, func(t term.Term) Fact { return Fact{t.Key, t.String()} }), Fact{"expiry", figure.Number(row.Contract.Expiry) + "y"})
	}
	facts, others := []Fact{{"spot", figure.Number(m.Spot)}}, row.Stated.Without("spot")
	for i, asFlat := range []func() (float64, bool){m.Rate.AsFlat, m.Yield.AsFlat, m.Vol.AsFlat} {
		key := [...]string{"rate", "yield", "vol"}[i]
		if x, flat := asFlat(); flat && (key != "yield" || !m.LocalYield.VariesInSpace()) {
			facts, others = append(facts, Fact{key, figure.Number(100*x) + "%"}), others.Without(key)
		}
	}
	for _, t := range others {
		facts = append(facts, Fact{t.Key, t.String()})
	}
	return append(facts, Fact{"expiry", figure.Number(row.Contract.Expiry) + "y"})
}
