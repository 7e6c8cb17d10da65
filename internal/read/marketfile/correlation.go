package marketfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/correlation"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

const correlationForms = "one number, a matrix in the order of assets, a list such as [[A, B, 0.5]], or the name of a table"

// correlation evaluates the matrix of some assets, in any of its forms.
func (e *Evaluator) correlation(t term.Term, names []string) [][]float64 {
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
		case i == j && rho != 1:
			s.Failf(pair, "of %s with itself must be 1, not %v", names[i], rho)
		case math.IsNaN(c[i][j]):
			c[i][j], c[j][i] = rho, rho
		case math.Abs(c[i][j]-rho) > 1e-12:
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

// namesTable reports whether a term is the name of a file, and not an expression.
func namesTable(t term.Term) bool {
	extension := strings.TrimPrefix(filepath.Ext(t.Text), ".")
	return extension != "" && scope.CheckName(extension) == nil && !strings.HasPrefix(strings.ToLower(extension), "e")
}

// byPairs rewrites a matrix in the order of some assets as a list of pairs, and returns any other term as it is. The pairs keep
// their meaning if a market file then adds assets, or puts them in another order.
func byPairs(e *term.Errors, t term.Term, names []string) term.Term {
	if t.Form == term.Mapping {
		e.Failf(t, "must be %s", correlationForms)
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
			t.Items = append(t.Items, pairOf(value, names[i], names[j], value.Text))
		}
	}
	return t
}

// pairOf returns the list of two names and a value, at the place of a term.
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

// correlationTable returns the table that a term names, as a list of pairs.
func (e *Evaluator) correlationTable(t term.Term, names []string) term.Term {
	pairs, err := inFolder(e.smilesOf(t).Folder, filepath.FromSlash(t.Text), func(file io.Reader) ([][]string, error) { return readPairs(file, names) })
	if err != nil {
		e.scope.Check(t, term.InFile(text.Quote(t.Text), err))
	}
	t.Form, t.Items = term.List, list.Map(pairs, func(pair []string) term.Term { return pairOf(t, pair...) })
	return t
}

// readPairs reads a table of correlations as two names and a number each. It may be a matrix, or a triangle of one, under a row
// of names; a bare matrix in the order of the assets; or a row for each pair.
func readPairs(file io.Reader, names []string) (pairs [][]string, _ error) {
	isName := func(cell string) bool { return term.Find(names, cell) >= 0 }
	judge := sheet.Judge{Sure: 2 * len(names), Matters: func(string) bool { return false }, Score: func(cells []string) int {
		return list.Count(cells, isName) + list.Count(cells, isFigure)
	}}
	records, _, err := sheet.ReadAll(file, judge, 100*market.MaxAssets*market.MaxAssets)
	if err != nil {
		return nil, err
	}
	var columns []string // the names of a matrix's columns
	row := 0             // of its rows, how many have been read
	for _, r := range records {
		cells := r.Texts()
		first := slices.IndexFunc(cells, isFigure)
		switch {
		case r.Fault != nil:
			return nil, fmt.Errorf("line %d: %w", r.Line, r.Fault)
		case first < 0 && list.Count(cells, isName) > 1:
			columns = cells
		case first < 0: // a title
		case columns == nil && first == 2 && cells[0] != "" && cells[1] != "":
			pairs = append(pairs, cells[:3])
		default:
			more, err := matrixRow(cells, columns, names, row)
			if pairs, row = append(pairs, more...), row+1; err != nil {
				return nil, fmt.Errorf("line %d: %w", r.Line, err)
			}
		}
	}
	if len(pairs) == 0 {
		return nil, errors.New("the table has no correlations")
	}
	for _, pair := range pairs {
		x, _, _ := text.Fraction(pair[2], markOf(pair[2]))
		pair[2] = strconv.FormatFloat(x, 'f', -1, 64)
	}
	return pairs, nil
}

// markOf returns the decimal mark of a correlation, which is too small to have its digits in groups.
func markOf(cell string) text.Mark {
	if strings.Contains(cell, ",") {
		return text.Comma
	}
	return text.Point
}

func isFigure(cell string) bool {
	_, _, err := text.Fraction(cell, markOf(cell))
	return err == nil
}

// matrixRow returns the pairs in a row of a matrix. A row with no name of its own has that of the column with its number.
func matrixRow(cells, columns, names []string, row int) (pairs [][]string, _ error) {
	name := ""
	if cells[0] != "" && !isFigure(cells[0]) {
		name, cells = cells[0], cells[1:]
	}
	switch {
	case columns == nil && (len(cells) != len(names) || name != "" && term.Find(names, name) != row):
		return nil, fmt.Errorf("with no row of names, the matrix must be that of the %d assets, in their order", len(names))
	case columns == nil:
		columns = names
	case name != "" && term.Find(names, columns[0]) < 0 && (len(columns) > len(cells) || columns[0] == ""): // the corner's title
		columns = columns[1:]
	}
	if row >= len(columns) {
		return nil, errors.New("the matrix has more rows than columns")
	}
	for j, cell := range cells {
		switch {
		case cell == "":
		case !isFigure(cell) || j >= len(columns):
			return nil, fmt.Errorf("%s is not the correlation of two of the columns", text.Quote(cell))
		default:
			pairs = append(pairs, []string{cmp.Or(name, columns[row]), columns[j], cell})
		}
	}
	return pairs, nil
}
