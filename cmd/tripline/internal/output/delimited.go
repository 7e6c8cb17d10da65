package output

import (
	"io"
	"math"
	"strconv"
	"strings"
)

// delimited writes CSV (RFC 4180) or its tab-separated twin.
type delimited struct {
	buffer
	separator byte
}

func newDelimited(w io.Writer, separator byte, columns []Column) *delimited {
	d := &delimited{buffer{w: w}, separator}
	d.appendRow(heading(columns))
	return d
}

func heading(columns []Column) []Value {
	names := make([]Value, len(columns))
	for i, c := range columns {
		names[i] = Text(c.Name)
	}
	return names
}

func (d *delimited) Write(row ...Value) error {
	d.appendRow(row)
	return d.endRow()
}

func (d *delimited) Close() error { return d.Flush() }

func (d *delimited) appendRow(row []Value) {
	for i, v := range row {
		if i > 0 {
			d.data = append(d.data, d.separator)
		}
		if v.kind == numeric {
			d.data = appendNumber(d.data, v.number)
		} else if v.text != "" {
			d.appendText(v.text)
		}
	}
	d.data = append(d.data, '\n')
}

// appendText also quotes the separators of other locales, where a spreadsheet
// would start a new cell, and so perhaps a formula.
func (d *delimited) appendText(s string) {
	if looksLikeFormula(s) {
		s = "'" + s
	}
	if !strings.ContainsAny(s, ",;\t\"\r\n") {
		d.data = append(d.data, s...)
		return
	}
	d.data = append(append(append(d.data, '"'), strings.ReplaceAll(s, `"`, `""`)...), '"')
}

// looksLikeFormula reports whether a spreadsheet would evaluate s. A signed
// number it would only read.
func looksLikeFormula(s string) bool {
	switch s[0] {
	case '=', '@', '\t', '\r':
		return true
	case '+', '-':
		return strings.Trim(s[1:], "0123456789.") != ""
	}
	return false
}

// appendNumber writes the fewest digits that read back as x.
func appendNumber(to []byte, x float64) []byte {
	if size := math.Abs(x); size != 0 && (size < 1e-4 || size >= 1e21) {
		return strconv.AppendFloat(to, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(to, x, 'f', -1, 64)
}
