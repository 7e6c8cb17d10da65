package markettable

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// Correlation is that of two names, as a line of a table has it.
type Correlation struct {
	Line          int
	First, Second string
	Value         float64

	figure string
}

// assets are those of a market's assets, in order.
type assets []string

func (names assets) has(cell string) bool { return term.Find(names, cell) >= 0 }

// ReadCorrelations reads the cells of a table of correlations between some assets.
func ReadCorrelations(file io.Reader, names []string) (*tabular.Table, error) {
	return tabular.Read(file, func(cells []string) int {
		return list.Count(cells, assets(names).has) + list.Count(cells, tabular.IsNumber)
	}, 100*market.MaxAssets*market.MaxAssets)
}

// Correlations reads a matrix, or a triangle of one, under a row of names; a bare matrix in the order of the assets; or a
// row for each pair. Its bare figures are percents if its diagonal is 100, or a title has (%).
func Correlations(r *tabular.Reading, names []string) (entries []Correlation, _ error) {
	readRow := (&matrix{names: names}).row
	if columns, ok := pairColumns(r.Records, names); ok {
		readRow = func(cells []string) ([]Correlation, error) { return pairRow(cells, columns, names) }
	}
	percent := false
	for _, row := range r.Records {
		more, err := readRow(row.Texts())
		if err = cmp.Or(row.Fault, err); err != nil {
			return nil, tabular.AtLine(row.Line, err)
		}
		percent = percent || more == nil && slices.ContainsFunc(row.Texts(), func(s string) bool { return tabular.UnitOf(tabular.TitleOf(s).After) == tabular.Percent })
		for _, c := range more {
			c.Line, c.Value = row.Line, valueOf(c.figure)
			entries, percent = append(entries, c), percent || c.First == c.Second && c.Value == 100
		}
	}
	if len(entries) == 0 {
		return nil, errors.New("the table has no correlations")
	}
	if percent && slices.ContainsFunc(entries, func(c Correlation) bool { return c.Value > 1 || c.Value < -1 }) {
		for i, c := range entries {
			entries[i].Value = valueOf(strings.TrimSuffix(c.figure, "%") + "%")
		}
	} else if percent && slices.ContainsFunc(entries, func(c Correlation) bool { return !strings.Contains(c.figure, "%") }) {
		r.Notify("every figure is from -1 to 1, so they are read as fractions, and not as the percents of the title")
	}
	return entries, nil
}

// pairColumns returns the columns of the two names and of the figure, if a table has a row for each pair. Some row must show
// them: it begins with two names and a figure, or else has two of the assets and only one figure.
func pairColumns(records []sheet.Record, names assets) (columns [3]int, ok bool) {
	for _, r := range records {
		cells := r.Texts()
		first, figure := slices.IndexFunc(cells, names.has), slices.IndexFunc(cells, tabular.IsNumber)
		switch {
		case figure == 2 && cells[0] != "" && cells[1] != "" && (names.has(cells[1]) || list.Count(cells, tabular.IsNumber) == 1):
			return [3]int{0, 1, 2}, true
		case figure < 0 && list.Count(cells, names.has) > 2:
			return columns, false // the names of a matrix's columns
		case list.Count(cells, names.has) == 2 && list.Count(cells, tabular.IsNumber) == 1:
			return [3]int{first, first + 1 + slices.IndexFunc(cells[first+1:], names.has), figure}, true
		}
	}
	return columns, false
}

// pairRow returns the entry in a row of a table of pairs, or none if it is a title.
func pairRow(cells []string, columns [3]int, names assets) ([]Correlation, error) {
	cells = append(cells, make([]string, slices.Max(columns[:])+1)...)
	switch c := (Correlation{First: cells[columns[0]], Second: cells[columns[1]], figure: cells[columns[2]]}); {
	case tabular.IsNumber(c.figure):
		return []Correlation{c}, nil
	case names.has(c.First) && names.has(c.Second):
		return nil, c.unreadable()
	}
	return nil, nil
}

func (c Correlation) unreadable() error {
	return fmt.Errorf("the correlation of %s and %s must be a number, not %s", c.First, c.Second, text.Quote(c.figure))
}

// valueOf reads a number. A correlation is too small to have its digits in groups, so a comma is its decimal mark.
func valueOf(cell string) float64 {
	mark := text.Point
	if strings.Contains(cell, ",") {
		mark = text.Comma
	}
	x, _, err := text.Fraction(cell, mark)
	if err != nil { // it has groups after all, and is far out of range
		x, _, _ = text.Fraction(cell, text.AnyMark)
	}
	return x
}

// matrix reads a table that is a matrix, a row at a time.
type matrix struct {
	names   assets
	columns []string // their names, once a row has given them
	rows    int      // how many have been read
}

// row returns the entries in a row. One with no name of its own has that of the column with its number.
func (m *matrix) row(cells []string) (entries []Correlation, _ error) {
	if !slices.ContainsFunc(cells, tabular.IsNumber) { // the names, or a title
		if list.Count(cells, m.names.has) > 1 {
			m.columns = cells
		}
		return nil, nil
	}
	name, columns := "", m.columns
	if cells[0] != "" && !tabular.IsNumber(cells[0]) {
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
		case cell == "" || j >= len(columns) && !tabular.IsNumber(cell):
		case j >= len(columns):
			return nil, fmt.Errorf("%s is in a column that has no name", text.Quote(cell))
		case tabular.IsNumber(cell):
			entries = append(entries, Correlation{First: name, Second: columns[j], figure: cell})
		case m.names.has(name) && m.names.has(columns[j]):
			return nil, Correlation{First: name, Second: columns[j], figure: cell}.unreadable()
		}
	}
	m.rows++
	return entries, nil
}
