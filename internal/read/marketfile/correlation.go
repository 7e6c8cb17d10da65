package marketfile

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/correlation"
	"github.com/tripline-quant/tripline/internal/read/markettable"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
)

const correlationForms = "one number, a matrix in the order of assets, a list such as [[A, B, 0.5]], or the name of a table"

// correlation evaluates the matrix of some assets, in any of its forms.
func (e *Evaluator) correlation(t term.Term, names []string) [][]float64 {
	const rounding = 1e-12
	s := e.scope
	if t.Form == term.Scalar && !namesTable(t) {
		rho := s.Number(t)
		if math.Abs(rho) > 1 {
			s.Failf(t, "must be from -1 to 1, not %v", rho)
		}
		return correlation.Uniform(len(names), rho)
	}
	if t.Form == term.Scalar {
		t = e.correlationTable(t, names)
	}
	t = byPairs(&s.Errors, t, names)
	c, unknown := correlation.Uniform(len(names), math.NaN()), ""
	for _, pair := range t.Items {
		if len(pair.Items) != 3 || s.Err != nil {
			s.Failf(pair, "must be %s", correlationForms)
			return nil
		}
		i, j, rho := term.Find(names, pair.Items[0].Text), term.Find(names, pair.Items[1].Text), s.Number(pair.Items[2])
		switch {
		case i < 0: // a table may have more assets than the market
			unknown = "; there is no asset " + text.Quote(pair.Items[0].Text)
		case j < 0:
			unknown = "; there is no asset " + text.Quote(pair.Items[1].Text)
		case i == j && math.Abs(rho-1) <= rounding:
		case i == j:
			s.Failf(pair, "of %s with itself must be 1, not %v", names[i], rho)
		case math.Abs(rho) > 1:
			s.Failf(pair, "of %s and %s must be from -1 to 1, not %v", names[i], names[j], rho)
		case math.IsNaN(c[i][j]):
			c[i][j], c[j][i] = rho, rho
		case math.Abs(c[i][j]-rho) > rounding:
			s.Failf(pair, "of %s and %s is given as both %v and %v", names[j], names[i], c[i][j], rho)
		}
	}
	for i, row := range c {
		if j := slices.IndexFunc(row, math.IsNaN); j >= 0 {
			s.Failf(t, "of %s and %s is missing%s", names[i], names[j], unknown)
		}
	}
	return c
}

// byPairs rewrites a matrix in the order of some assets as a list of pairs, and returns any other term as it is. The pairs keep
// their meaning if a market file then adds assets, or puts them in another order.
func byPairs(e *term.Errors, t term.Term, names []string) term.Term {
	if t.Form == term.Mapping {
		e.Failf(t, "must be %s", correlationForms)
	}
	if t.Form == term.Scalar && namesTable(t) { // it is read later, and so keeps the order
		t.Items = pairOf(t, names...).Items
	}
	isPair := func(row term.Term) bool { return len(row.Items) == 3 && term.Find(names, row.Items[0].Text) >= 0 }
	if t.Form != term.List || len(names) == 0 || slices.ContainsFunc(t.Items, isPair) {
		return t
	}
	if len(t.Items) != len(names) || slices.ContainsFunc(t.Items, func(row term.Term) bool { return len(row.Items) != len(names) }) {
		e.Failf(t, "must be %s; a matrix needs a row and a column for each of the %d assets", correlationForms, len(names))
		return t
	}
	rows := t.Items
	t.Items = nil
	for i, row := range rows {
		for j, value := range row.Items {
			pair := pairOf(value, names[i], names[j])
			pair.Items = append(pair.Items, value)
			t.Items = append(t.Items, pair)
		}
	}
	return t
}

// pairOf returns a list of some texts, at the place of a term.
func pairOf(place term.Term, texts ...string) term.Term {
	place.Form, place.Text, place.Items = term.Scalar, "", nil
	place.Items = list.Map(texts, func(text string) term.Term {
		item := place
		item.Text = text
		return item
	})
	place.Form = term.List
	return place
}

// correlationTable returns the table that a term names, as a list of pairs. Each has its place in the table.
func (e *Evaluator) correlationTable(t term.Term, names []string) term.Term {
	if len(t.Items) > 0 {
		names = list.Map(t.Items, func(name term.Term) string { return name.Text })
	}
	open := func(file io.Reader) (*tabular.Table, error) { return markettable.ReadCorrelations(file, names) }
	entries := e.ask(t, question{format: fmt.Sprint(names), open: open, read: func(r *tabular.Reading) (a answer, err error) {
		a.correlations, err = markettable.Correlations(r, names)
		return a, err
	}}).correlations
	t.Form, t.Items = term.List, list.Map(entries, func(c markettable.Correlation) term.Term {
		return pairOf(term.Term{Key: t.Key, File: t.Text, Line: max(c.Line, 1)}, c.First, c.Second, strconv.FormatFloat(c.Value, 'f', -1, 64))
	})
	return t
}
