package output

import (
	"math"
	"strconv"
	"strings"
)

// delimited writes CSV (RFC 4180). Its value is the separator, a comma or a tab.
type delimited byte

func (delimited) close(to []byte) ([]byte, error) { return to, nil }

func (d delimited) encode(to []byte, row []Value) ([]byte, error) {
	for i, v := range row {
		if i > 0 {
			to = append(to, byte(d))
		}
		if v.kind == numeric {
			to = appendNumber(to, v.number)
		} else if v.text != "" {
			to = appendText(to, v.text)
		}
	}
	return append(to, '\n'), nil
}

// appendText quotes a cell that holds any locale's separator. Otherwise a spreadsheet in that locale would start a new
// cell there, which might be a formula.
func appendText(to []byte, s string) []byte {
	if looksLikeFormula(s) {
		s = "'" + s
	}
	if !strings.ContainsAny(s, ",;\t\"\r\n") {
		return append(to, s...)
	}
	return append(append(append(to, '"'), strings.ReplaceAll(s, `"`, `""`)...), '"')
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
