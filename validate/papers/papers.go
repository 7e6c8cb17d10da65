package papers

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/formula"
)

// Match says how a printed figure compares with its recomputed value.
type Match uint8

// The matches.
const (
	Unexplained Match = iota // they differ and no erratum is known, or the PDE contradicts them
	Reproduced               // they agree as closely as the paper's method allows
	Erratum                  // the printed figure is known to be wrong
)

// String returns the match's name in lower case.
func (m Match) String() string {
	return cmp.Or(map[Match]string{Reproduced: "reproduced", Erratum: "erratum"}[m], "unexplained")
}

// Figure is one cell of a published table.
type Figure struct {
	// Table, Row and Column place it, as in "Dai-Kwok I", "H=110 S=120.5", "Haug".
	Table, Row, Column  string
	Printed, Recomputed float64
	Match               Match
	// Price is the PDE's price of the row's contract, or NaN if the figure is not a price.
	Price float64
	// Note says what is wrong with an erratum, and how far a formula is from Price.
	Note string
}

// Recompute returns the figures in the order of their tables. It takes a few seconds.
func Recompute(ctx context.Context) ([]Figure, error) {
	var figures []Figure
	for _, source := range reference.Rows("papers") {
		r, err := newRow(ctx, source)
		if err != nil {
			return nil, err
		}
		for _, t := range tables {
			if strings.HasPrefix(r.ID, t.prefix) {
				r.table, r.label = t.name, t.label(r)
				t.recompute(ctx, r)
			}
		}
		if err := cmp.Or(ctx.Err(), r.err); err != nil {
			return nil, err
		}
		figures = append(figures, r.figures...)
	}
	return figures, nil
}

// row gathers the figures of one contract. It keeps the first error it meets.
type row struct {
	reference.Row
	formula.Terms
	barrier         boundary.Barrier
	level           float64
	pde, quadrature validate.Check

	table, label string
	figures      []Figure
	err          error
}

func newRow(ctx context.Context, source reference.Row) (*row, error) {
	p := source.Problem
	checks := validate.Compare(ctx, validate.Case{Problem: p}, solvers.Settings{}, validate.Quadrature{})
	if err := cmp.Or(checks[0].Err, checks[1].Err); err != nil {
		return nil, err
	}
	trigger := p.Contract.Start.Triggers[0]
	r := &row{Row: source, barrier: trigger.Barrier, level: trigger.Barrier.Level.At(0, 0), pde: checks[0], quadrature: checks[1]}
	slope, strike, _ := trigger.Then.Payoff.AsRamp()
	r.Terms = formula.Terms{Type: formula.Type(slope), Spot: p.Market.Spot, Strike: strike, Expiry: p.Contract.Expiry}
	r.Rate, r.Yield, r.Vol, _ = p.Market.AsBlackScholes(r.Expiry)
	return r, nil
}

// column describes a column of a table.
type column struct {
	// name is the column's heading, and source the suffix of its column in the reference book.
	name, source string
	// slack is how far a sound figure may be from its recomputed value.
	slack float64
	// erratum says why this row's figure is wrong, if that is known.
	erratum string
}

// add records a figure that is not a price.
func (r *row) add(c column, value float64, err error) *Figure {
	printed := r.Number("printed_" + c.source)
	if r.Cells["printed_"+c.source] == "" {
		err = fmt.Errorf("%s: no figure is printed under %s", r.ID, c.name)
	}
	r.err = cmp.Or(r.err, err)
	f := Figure{Table: r.table, Row: r.label, Column: c.name, Printed: printed, Recomputed: value, Price: math.NaN()}
	switch {
	case math.Abs(printed-value) <= c.slack:
		f.Match = Reproduced
	case c.erratum != "":
		f.Match, f.Note = Erratum, fmt.Sprintf("printed %+.1e off: %s", printed-value, c.erratum)
	}
	r.figures = append(r.figures, f)
	return &r.figures[len(r.figures)-1]
}

// addPrice records a price and compares it with the PDE's. For a price that is not exact, what describes it,
// and bound says on which side of the true price it must lie, if any.
func (r *row) addPrice(c column, e formula.Estimate, err error, what string, bound solvers.Bound) {
	f := r.add(c, e.Price, err)
	f.Price = r.pde.Price
	gap, allowed := e.Price-f.Price, e.Error+r.pde.Error
	note := fmt.Sprintf("%s: off by %+.1e", what, gap)
	switch {
	case e.Exact && math.Abs(gap) > allowed, bound == solvers.LowerBound && gap > allowed, bound == solvers.UpperBound && -gap > allowed:
		f.Match, note = Unexplained, fmt.Sprintf("%+.2e from the PDE, where the errors allow %.1e", gap, allowed)
	case e.Exact:
		return
	}
	if f.Note != "" {
		note = f.Note + "; " + note
	}
	f.Note = note
}

// addBenchmark records a figure that the paper offers as the true price.
func (r *row) addBenchmark(c column) {
	r.addPrice(c, formula.Estimate{Price: r.quadrature.Price, Error: r.quadrature.Error, Exact: true}, nil, "", solvers.NoBound)
}
