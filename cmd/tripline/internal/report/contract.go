package report

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// contractView is the page of one row. A row that states no contract has only Checks.
type contractView struct {
	// Price is nil if no method gives one.
	Price   *validate.Check
	Terms   termsView
	Diagram plate
	Events  eventsView
	Checks  []line
	Plates  []plate
}

// termsView is a contract in words.
type termsView struct {
	Market, Params []Fact
	States         []stateView
}

type stateView struct {
	Name             string
	Rights, Triggers []string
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
	v.Terms = p.terms()
	v.Diagram = draw(ctx, p.Source, "states", "")
	reference, priced := p.Checks[0].Reference()
	if !priced {
		return v
	}
	v.Price, v.Events = &reference, p.events(ctx)
	for _, plot := range plots {
		source := p.Source
		if slices.Contains(figure.Named(plot.Name).Uses, "method") && reference.Method != p.Checks[0][0].Method {
			methods := validate.Methods()
			source.Settings = solvers.Settings{Workers: p.Settings.Workers}
			source.Settings.Method = methods[slices.IndexFunc(methods, func(m solvers.Method) bool { return m.Name() == reference.Method })]
		}
		v.Plates = append(v.Plates, draw(ctx, source, plot.Name, plot.Value))
	}
	return v
}

// terms describes the first row, which must be valid.
func (p Page) terms() (v termsView) {
	row := p.Rows[0]
	v.Market = market(row.Problem)
	if p.Terms != nil {
		v.Market, v.Params = written(slices.Concat(p.Terms.Market, p.Terms.Contract)), written(slices.Concat(p.Terms.Params, p.Terms.Variables, p.Terms.Schedules))
		for i, o := range p.Set {
			v.Params = append(v.Params, Fact{o.Name, row.Set[i] + ", by --set"})
		}
	}
	boxes := p.States(row)
	for _, box := range boxes {
		v.States = append(v.States, stateView{box.Name, box.Lines, triggers(box, boxes)})
	}
	return v
}

func triggers(box picture.Box, boxes []picture.Box) (words []string) {
	for _, a := range box.Arrows {
		next := cmp.Or(a.Tip, "ends")
		if a.To >= 0 {
			next = boxes[a.To].Name
		}
		words = append(words, a.Label+" → "+next)
	}
	return words
}

// written returns the terms that a clause file has itself, in its own words.
func written(fields clausefile.Fields) (facts []Fact) {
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
