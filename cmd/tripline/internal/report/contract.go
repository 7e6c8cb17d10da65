package report

import (
	"context"
	"slices"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// contractView is the page of one row. If the row is invalid, only Checks is set.
type contractView struct {
	// Price is nil if no method gives one.
	Price   *validate.Check
	Terms   *termsView
	Diagram figureView
	// Totals divide the price among the contract's events, and EventChart draws them.
	Totals     []figure.Total
	Life       string
	EventChart figureView
	Checks     []line
	Figures    []figureView
}

// termsView is a contract in words.
type termsView struct {
	Market, Params []Fact
	States         []picture.Box
}

// plots are the pictures of a contract's page, with their captions.
var plots = []Fact{
	{"value", "Each point is priced separately, with the other terms unchanged. At a spot beyond a barrier that is monitored today, the barrier has fired."},
	{"greeks", "A line breaks where a Greek jumps at a barrier."},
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
	v.Diagram = draw(ctx, p.Source, "states", "")
	reference, priced := p.Checks[0].Reference()
	if !priced {
		return v
	}
	v.Price = p.headline(ctx, reference)
	v.explain(ctx, p.Rows[0], solvers.Settings{Tolerance: p.Settings.Tolerance, Workers: p.Settings.Workers, Simulation: p.Settings.Simulation})
	for _, plot := range plots {
		source := p.Source
		// If the PDE gave no price, the plots are drawn by the method that did.
		if slices.Contains(figure.Named(plot.Name).Flags, "method") && reference.Method != p.Checks[0][0].Method {
			methods := validate.Methods()
			source.Settings = solvers.Settings{Workers: p.Settings.Workers, Simulation: p.Settings.Simulation, Sticky: p.Settings.Sticky}
			source.Settings.Method = methods[slices.IndexFunc(methods, func(m solvers.Method) bool { return m.Name() == reference.Method })]
		}
		v.Figures = append(v.Figures, draw(ctx, source, plot.Name, plot.Value))
	}
	return v
}

// headline returns the price at the top of the page. On several assets a simulation is often the only method, and
// so it is run in full, and not only as a cross-check.
func (p Page) headline(ctx context.Context, reference validate.Check) *validate.Check {
	if row := p.Rows[0]; len(row.Market.Assets) > 0 && reference.Greeks == nil {
		s := solvers.Settings{Method: p.Settings.Simulation, Tolerance: p.Settings.Tolerance, Workers: p.Settings.Workers, Greeks: true, Sticky: p.Settings.Sticky}
		if r, err := solvers.Price(ctx, row.Contract, row.Market, s); err == nil {
			return &validate.Check{Method: s.Method.Name(), Result: r}
		}
	}
	return &reference
}

func (v *contractView) explain(ctx context.Context, row figure.Row, s solvers.Settings) {
	x, err := solvers.Explain(ctx, row.Problem, s)
	if err == nil {
		v.Life, v.Totals = figure.Life(x), figure.Totals(row, x)
	}
	chart := figure.Explanation(row, x, picture.Heading{Title: figure.ExplanationTitle})
	v.EventChart = newFigure("explain", "For an event that may happen at any time, the life of the contract is divided into twelve periods.", chart, err)
}

// terms describes a valid row.
func (p Page) terms(row figure.Row) *termsView {
	v := &termsView{Market: market(row), States: figure.States(row)}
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

// market returns the whole market of a book's row, and its expiry. The spot and any flat rate, yield
// or vol are shown as they were understood, and every other term as it was written.
func market(row figure.Row) []Fact {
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
