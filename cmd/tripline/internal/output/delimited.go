package output

import (
	"math"
	"strconv"
	"strings"
)

// delimited writes CSV (RFC 4180), or the same with tabs.
type delimited struct {
	buffer
	separator byte
}

func (d *delimited) close() error { return d.flush() }

func (d *delimited) encode(row []Value) error {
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
	return d.endRow()
}

// appendText quotes a cell that holds any locale's separator. Otherwise a spreadsheet in that locale would start a new
// cell there, which might be a formula.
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

// looksLikeFormula reports whether a spreadsheet would evaluate s as a formula. A signed number is not one.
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
