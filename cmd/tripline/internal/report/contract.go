package report

import (
	"context"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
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
	{"value", "Each point is a price of its own, with the other terms unchanged. Beyond a barrier that is watched today, it has fired."},
	{"greeks", "A line breaks where a Greek jumps at a barrier."},
	{"boundary", "In a shaded region a party acts, or the trigger fires, while in the state named."},
	{"surface", "From the finest mesh, without extrapolation."},
	{"convergence", "The stated error should lie above the extrapolated one. Below the error of the reference, a point measures nothing."},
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
	v.Price = &reference
	v.explain(ctx, p.Rows[0], solvers.Settings{Tolerance: p.Settings.Tolerance, Workers: p.Settings.Workers})
	for _, plot := range plots {
		source := p.Source
		// If the PDE gave no price, the plots are drawn by the method that did.
		if slices.Contains(figure.Named(plot.Name).Flags, "method") && reference.Method != p.Checks[0][0].Method {
			methods := validate.Methods()
			source.Settings = solvers.Settings{Workers: p.Settings.Workers}
			source.Settings.Method = methods[slices.IndexFunc(methods, func(m solvers.Method) bool { return m.Name() == reference.Method })]
		}
		v.Figures = append(v.Figures, draw(ctx, source, plot.Name, plot.Value))
	}
	return v
}

func (v *contractView) explain(ctx context.Context, row figure.Row, s solvers.Settings) {
	x, err := solvers.Explain(ctx, row.Problem, s)
	if err == nil {
		v.Life, v.Totals = figure.Life(x), figure.Totals(row, x)
	}
	chart := figure.Explanation(row, x, picture.Heading{Title: figure.ExplanationTitle})
	v.EventChart = newFigure("explain", "An event that may come at any time is counted by twelfths of the life.", chart, err)
}

// terms describes a valid row.
func (p Page) terms(row figure.Row) *termsView {
	v := &termsView{Market: market(row.Problem), States: figure.States(row)}
	if p.Terms != nil {
		v.Market, v.Params = written(slices.Concat(p.Terms.Market, p.Terms.Contract)), written(slices.Concat(p.Terms.Params, p.Terms.Variables, p.Terms.Schedules))
		for i, o := range p.Set {
			v.Params = append(v.Params, Fact{o.Name, row.Set[i] + ", by --set"})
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

// market returns the expiry and the market of a book's row, as they were understood.
func market(p solvers.Problem) []Fact {
	m, percent := p.Market, func(x float64) string { return figure.Number(100*x) + "%" }
	facts := []Fact{
		{"spot", figure.Number(m.Spot)}, {"rate", percent(m.Rate.At(0))}, {"yield", percent(m.Yield.At(0))},
		{"vol", percent(m.Vol.At(m.Spot, 0))}, {"expiry", figure.Number(p.Contract.Expiry) + "y"},
	}
	for _, d := range m.DividendsUntil(p.Contract.Expiry) {
		facts = append(facts, Fact{"dividend", fmt.Sprintf("%s at t = %s", figure.Number(d.Amount), figure.Number(d.Time))})
	}
	return facts
}
