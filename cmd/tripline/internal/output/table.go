// Package output writes tables of results as aligned text, CSV, JSON or xlsx.
// Text that came from a user is escaped, so that no spreadsheet or terminal takes it for a command.
package output

import (
	"cmp"
	"io"
	"math"

	"github.com/tripline-quant/tripline/internal/list"
)

// Format is a way to write a table.
type Format string

// The formats.
const (
	Aligned Format = "table" // rounded and lined up, for people
	CSV     Format = "csv"
	TSV     Format = "tsv"
	JSON    Format = "json" // an array of objects
	XLSX    Format = "xlsx"
)

// Column describes a column of a table.
type Column struct {
	Name string
	// Verb, such as "%.6f", formats the column's numbers in the Aligned format and
	// aligns it to the right. The other formats keep full precision.
	Verb string
}

// Value is a cell. The zero Value is empty: null in JSON.
type Value struct {
	kind   kind
	text   string
	number float64
}

type kind uint8

const (
	empty kind = iota
	textual
	numeric
)

// Text returns a cell of text.
func Text(s string) Value { return Value{kind: textual, text: s} }

// Number returns a numeric cell, which is empty if x is not finite.
func Number(x float64) Value { return NumberIf(true, x) }

// NumberIf returns a numeric cell, which is empty unless x is known and finite.
func NumberIf(known bool, x float64) Value {
	if !known || math.IsNaN(x) || math.IsInf(x, 0) {
		return Value{}
	}
	if x == 0 {
		x = 0 // never −0
	}
	return Value{kind: numeric, number: x}
}

// Table writes rows in one format, and never writes part of a row. After an error it
// ignores further rows, and Flush and Close return that error.
type Table struct {
	// Escape passes all text through [Printable], for a terminal.
	Escape bool
	// Suffix is appended to each row that is added.
	Suffix []Value
	// Rows counts the rows that were accepted.
	Rows int

	w       io.Writer
	encoder encoder
	row     []Value
	text    []byte // whole rows, gathered into large writes
	err     error
}

// encoder is one format. Its methods append to the table's text. It may hold rows back until
// close, but keeps no slice that it is given.
type encoder interface {
	encode(to []byte, row []Value) ([]byte, error)
	close(to []byte) ([]byte, error)
}

// NewTable starts a table of the given format.
func NewTable(w io.Writer, format Format, columns []Column) *Table {
	header := list.Map(columns, func(c Column) Value { return Text(c.Name) })
	t := &Table{w: w}
	switch format {
	case JSON:
		return &Table{w: w, encoder: newObjects(columns), text: []byte("[")}
	case CSV:
		t.encoder = delimited(',')
	case TSV:
		t.encoder = delimited('\t')
	case XLSX:
		t.encoder = newWorkbook(w, len(columns))
	default:
		t.encoder = &aligned{columns: columns, widths: make([]int, len(columns))}
	}
	t.text, t.err = t.encoder.encode(nil, header)
	return t
}

// Add adds a row. With the Suffix, it must have a value for each column.
func (t *Table) Add(row ...Value) {
	if t.err != nil {
		return
	}
	t.row = append(append(t.row[:0], row...), t.Suffix...)
	for i := 0; t.Escape && i < len(t.row); i++ {
		t.row[i].text = Printable(t.row[i].text)
	}
	if t.text, t.err = t.encoder.encode(t.text, t.row); len(t.text) >= 64<<10 {
		t.err = t.Flush()
	}
	if t.err == nil {
		t.Rows++
	}
}

// Flush writes out the rows so far, if the format allows.
func (t *Table) Flush() error {
	if t.err == nil && len(t.text) > 0 {
		_, t.err = t.w.Write(t.text)
	}
	t.text = t.text[:0]
	return t.err
}

// Close ends the table. It does not close the underlying writer.
func (t *Table) Close() (err error) {
	t.text, err = t.encoder.close(t.text)
	return cmp.Or(t.Flush(), err)
}
