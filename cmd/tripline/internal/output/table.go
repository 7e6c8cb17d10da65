// Package output writes tables of results as aligned text, CSV, JSON or xlsx,
// and puts files in place atomically. In every format a user's text stays text.
package output

import (
	"io"
	"math"
	"path/filepath"
	"strings"
)

// Format is a way to write a table.
type Format string

// The formats.
const (
	Table Format = "table" // aligned and rounded, for people
	CSV   Format = "csv"
	TSV   Format = "tsv"
	JSON  Format = "json" // an array of objects
	XLSX  Format = "xlsx"
)

// FormatOf returns the format that a file's extension implies, if any.
func FormatOf(path string) (Format, bool) {
	switch format := Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))); format {
	case CSV, TSV, JSON, XLSX:
		return format, true
	}
	return "", false
}

// Column describes a column of a table.
type Column struct {
	Name string
	// Verb, such as "%.6f", shows the column's numbers in the Table format and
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
func Number(x float64) Value {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return Value{}
	}
	if x == 0 {
		x = 0 // never −0
	}
	return Value{kind: numeric, number: x}
}

// Writer writes the rows of one table. It passes only whole rows on.
type Writer interface {
	// Write adds a row, with a value for each column. It keeps no slice.
	Write(row ...Value) error
	// Flush passes on the rows so far, if the format allows.
	Flush() error
	// Close ends the table. It does not close what lies beneath.
	Close() error
}

// NewWriter returns a Writer of the given format.
func NewWriter(w io.Writer, format Format, columns []Column) Writer {
	switch format {
	case CSV:
		return newDelimited(w, ',', columns)
	case TSV:
		return newDelimited(w, '\t', columns)
	case JSON:
		return newObjects(w, columns)
	case XLSX:
		return &workbook{w: w, columns: columns}
	default:
		return newAligned(w, columns)
	}
}

// buffer gathers whole rows into large writes, and keeps the first error.
type buffer struct {
	w    io.Writer
	data []byte
	err  error
}

func (b *buffer) endRow() error {
	if len(b.data) < 64<<10 {
		return b.err
	}
	return b.Flush()
}

func (b *buffer) Flush() error {
	if b.err == nil && len(b.data) > 0 {
		_, b.err = b.w.Write(b.data)
	}
	b.data = b.data[:0]
	return b.err
}
