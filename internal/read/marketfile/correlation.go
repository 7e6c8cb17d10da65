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

// namesTable reports whether a term is the name of a file, and not an expression.
func namesTable(t term.Term) bool {
	extension := strings.TrimPrefix(filepath.Ext(t.Text), ".")
	exponent := strings.EqualFold(strings.TrimRight(extension, "0123456789"), "e")
	return len(t.Text) > len(extension)+1 && scope.CheckName(extension) == nil && !exponent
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

// entry is the correlation of two names, as a line of a table has it.
type entry struct {
	line                  int
	first, second, figure string
}

// correlationTable returns the table that a term names, as a list of pairs. Each has its place in the table.
func (e *Evaluator) correlationTable(t term.Term, names []string) term.Term {
	if len(t.Items) > 0 {
		names = list.Map(t.Items, func(name term.Term) string { return name.Text })
	}
	entries, err := inFolder(e.smilesOf(t), filepath.FromSlash(t.Text), func(file io.Reader) ([]entry, error) { return readEntries(file, names) })
	if err != nil {
		e.scope.Check(t, term.InFile(text.Quote(t.Text), err))
	}
	t.Form, t.Items = term.List, list.Map(entries, func(c entry) term.Term {
		rho, _, _ := text.Fraction(c.figure, markOf(c.figure))
		return pairOf(term.Term{Key: t.Key, File: t.Text, Line: max(c.line, 1)}, c.first, c.second, strconv.FormatFloat(rho, 'f', -1, 64))
	})
	return t
}

// assetNames are those of a market's assets, in order.
type assetNames []string

func (names assetNames) has(cell string) bool { return term.Find(names, cell) >= 0 }

// readEntries reads a table of correlations. It may be a matrix, or a triangle of one, under a row of names; a bare matrix in
// the order of the assets; or a row for each pair.
func readEntries(file io.Reader, names assetNames) (entries []entry, err error) {
	judge := sheet.Judge{Sure: 2 * len(names), Matters: func(string) bool { return false }, Score: func(cells []string) int {
		return list.Count(cells, names.has) + list.Count(cells, isFigure)
	}}
	records, _, err := sheet.ReadAll(file, judge, 100*market.MaxAssets*market.MaxAssets)
	if err != nil {
		return nil, err
	}
	readRow := (&matrix{names: names}).row
	if columns, ok := pairColumns(records, names); ok {
		readRow = func(cells []string) ([]entry, error) { return pairRow(cells, columns, names) }
	}
	for _, r := range records {
		more, err := readRow(r.Texts())
		if err = cmp.Or(r.Fault, err); err != nil {
			return nil, fmt.Errorf("line %d: %w", r.Line, err)
		}
		for _, c := range more {
			c.line = r.Line
			entries = append(entries, c)
		}
	}
	if len(entries) == 0 {
		return nil, errors.New("the table has no correlations")
	}
	return entries, nil
}

// pairColumns returns the columns of the two names and of the figure, if a table has a row for each pair. Some row must show
// them: it begins with two names and a figure, or else has two of the assets and only one figure.
func pairColumns(records []sheet.Record, names assetNames) (columns [3]int, ok bool) {
	for _, r := range records {
		cells := r.Texts()
		first, figure := slices.IndexFunc(cells, names.has), slices.IndexFunc(cells, isFigure)
		switch {
		case figure == 2 && cells[0] != "" && cells[1] != "" && (names.has(cells[1]) || list.Count(cells, isFigure) == 1):
			return [3]int{0, 1, 2}, true
		case figure < 0 && list.Count(cells, names.has) > 2:
			return columns, false // the names of a matrix's columns
		case list.Count(cells, names.has) == 2 && list.Count(cells, isFigure) == 1:
			return [3]int{first, first + 1 + slices.IndexFunc(cells[first+1:], names.has), figure}, true
		}
	}
	return columns, false
}

// pairRow returns the entry in a row of a table of pairs, or none if it is a title.
func pairRow(cells []string, columns [3]int, names assetNames) ([]entry, error) {
	cells = append(cells, make([]string, slices.Max(columns[:])+1)...)
	switch c := (entry{first: cells[columns[0]], second: cells[columns[1]], figure: cells[columns[2]]}); {
	case isFigure(c.figure):
		return []entry{c}, nil
	case names.has(c.first) && names.has(c.second):
		return nil, c.unreadable()
	}
	return nil, nil
}

func (c entry) unreadable() error {
	return fmt.Errorf("the correlation of %s and %s must be a number, not %s", c.first, c.second, text.Quote(c.figure))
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

// matrix reads a table that is a matrix, a row at a time.
type matrix struct {
	names   assetNames
	columns []string // their names, once a row has given them
	rows    int      // how many have been read
}

// row returns the entries in a row. One with no name of its own has that of the column with its number.
func (m *matrix) row(cells []string) (entries []entry, _ error) {
	if !slices.ContainsFunc(cells, isFigure) { // the names, or a title
		if list.Count(cells, m.names.has) > 1 {
			m.columns = cells
		}
		return nil, nil
	}
	name, columns := "", m.columns
	if cells[0] != "" && !isFigure(cells[0]) {
		name, cells = cells[0], cells[1:]
	}
	switch {
	case columns == nil && (len(cells) != len(m.names) || name != "" && term.Find(m.names, name) != m.rows):
		return nil, fmt.Errorf("with no row of names, the matrix must be that of the %d assets, in their order", len(m.names))
	case columns == nil:
		columns = m.names
	case name != "" && !m.names.has(columns[0]) && (len(columns) > len(cells) || columns[0] == ""): // the corner's title
		columns = columns[1:]
	}
	switch label := slices.IndexFunc(cells, m.names.has); {
	case name != "":
	case label >= 0:
		name = cells[label]
	case m.rows >= len(columns):
		return nil, errors.New("the matrix has more rows than columns")
	default:
		name = columns[m.rows]
	}
	for j, cell := range cells {
		switch {
		case cell == "" || j >= len(columns) && !isFigure(cell):
		case j >= len(columns):
			return nil, fmt.Errorf("%s is in a column that has no name", text.Quote(cell))
		case isFigure(cell):
			entries = append(entries, entry{first: name, second: columns[j], figure: cell})
		case m.names.has(name) && m.names.has(columns[j]):
			return nil, entry{first: name, second: columns[j], figure: cell}.unreadable()
		}
	}
	m.rows++
	return entries, nil
}
