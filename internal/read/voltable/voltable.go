// Package voltable reads a table of implied volatilities as people keep it: one quote a
// row, or a matrix of expiries by strikes either way round, in any format that package
// sheet reads.
package voltable

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// Table is the cells of a file. It is immutable.
type Table struct {
	records   []sheet.Record
	separator byte
}

// Read reads a whole table.
func Read(file io.Reader) (*Table, error) {
	judge := sheet.Judge{Score: score, Sure: sureHeader, Matters: func(string) bool { return false }}
	records, separator, err := sheet.ReadAll(file, judge, market.MaxQuotes+sheet.MaxTitleRows)
	if err != nil {
		return nil, err
	}
	records = slices.DeleteFunc(records, isDecoration)
	for _, r := range records {
		if r.Fault != nil {
			return nil, fmt.Errorf("line %d: %w", r.Line, r.Fault)
		}
	}
	if len(records) == 0 {
		return nil, errors.New("the file is empty")
	}
	return &Table{records, separator}, nil
}

// isDecoration reports whether a row is a comment, a rule or a code fence.
func isDecoration(r sheet.Record) bool {
	all := strings.Join(r.Texts(), "")
	comment := strings.HasPrefix(all, "#") && !isGap(r.At(0).Text) && !isListHeader(r.Texts())
	return comment || strings.Trim(all, "-=+:` ") == ""
}

// Quotes returns the quotes, and notices on how they were read. If the table has no strikes, every Strike is 0.
func (t *Table) Quotes(style text.Style, spot float64) (quotes []market.Quote, notices []string, _ error) {
	r := &reading{Table: t, style: style, spot: spot}
	entries, err := r.entries()
	if err == nil {
		quotes, err = r.evaluate(entries)
	}
	return quotes, r.notices, err
}

// reading is the state of one call of [Table.Quotes].
type reading struct {
	*Table
	style   text.Style
	spot    float64
	notices []string
}

// entry is the cells of one quote, before they are parsed.
type entry [numTerms]field

// field is a cell, with its place and the unit that its header gives it.
type field struct {
	sheet.Cell
	line, column int // from 1; a line of 0 is unknown
	unit         string
}

func fieldOf(r *sheet.Record, i int, unit string) field {
	return field{Cell: r.At(i), line: r.Line, column: i + 1, unit: unit}
}

func (f field) fail(t term, err error) error {
	if f.line == 0 {
		return fmt.Errorf("%s: %w", names[t].usual, err)
	}
	return fmt.Errorf("line %d, column %d: %s: %w", f.line, f.column, names[t].usual, err)
}

func (r *reading) notify(format string, args ...any) {
	r.notices = append(r.notices, fmt.Sprintf(format, args...))
}

// entries finds the header, and reads the rows below it.
func (r *reading) entries() ([]entry, error) {
	top := r.records[:min(len(r.records), sheet.MaxTitleRows)]
	for i := range top {
		if isListHeader(top[i].Texts()) {
			return r.list(r.records[i:])
		}
		if i+1 < len(r.records) && isMatrixHeader(&top[i], &r.records[i+1]) {
			return r.matrix(r.records[:i], r.records[i:])
		}
	}
	return nil, errNoHeader
}

var errNoHeader = errors.New("no header is understood: name the columns expiry, strike and vol, with one vol for calls and puts alike; " +
	"or give a matrix with strikes along one side, and along the other tenors or whole dates")

// isGap reports whether a cell says that there is no quote.
func isGap(s string) bool {
	return slices.Contains([]string{"", "na", "nan", "null", "none", "nana", "nafieldnotapplicable"}, text.Key(s))
}

// checkWidth refuses a row of delimited text that may have lost or gained a separator,
// which would put its values under the wrong headers.
func (r *reading) checkWidth(row *sheet.Record, least, most int) error {
	spare := row.Cells[min(most, len(row.Cells)):]
	if slices.ContainsFunc(spare, func(c sheet.Cell) bool { return isFigure(c.Text) }) || r.separator != 0 && len(row.Cells) < least {
		return fmt.Errorf("line %d: it has %d cells but the header has %d: leave a gap empty, and put quotes around a value that holds the separator",
			row.Line, len(row.Cells), most)
	}
	return nil
}
