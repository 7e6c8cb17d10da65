package output

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// The first rows are held back, up to these limits, to measure the widths of the columns.
// A later cell that is wider widens its column from that row on.
const (
	measuredRows  = 1000
	measuredBytes = 4 << 20
	widestPadding = 60
)

// aligned writes a table for people to read.
type aligned struct {
	columns   []Column
	widths    []int
	held      [][]string
	heldBytes int
	measured  bool // rows are no longer held back
}

func (a *aligned) encode(to []byte, row []Value) ([]byte, error) {
	cells := make([]string, len(row))
	for i, v := range row {
		switch {
		case v.kind != numeric:
			cells[i] = Printable(v.text)
		case a.columns[i].Verb == "":
			cells[i] = string(appendNumber(nil, v.number))
		default:
			cells[i] = fmt.Sprintf(a.columns[i].Verb, v.number)
		}
		a.widths[i] = max(a.widths[i], min(displayWidth(cells[i]), widestPadding))
		a.heldBytes += len(cells[i])
	}
	a.held = append(a.held, cells)
	if a.measured = a.measured || len(a.held) > measuredRows || a.heldBytes > measuredBytes; a.measured {
		return a.close(to)
	}
	return to, nil
}

// close pads the rows that are held and appends them. More rows may follow.
func (a *aligned) close(to []byte) ([]byte, error) {
	for _, cells := range a.held {
		for i, s := range cells {
			padding := max(0, a.widths[i]-displayWidth(s))
			if a.columns[i].Verb != "" {
				to = fmt.Appendf(to, "%*s%s  ", padding, "", s)
			} else {
				to = fmt.Appendf(to, "%s%*s  ", s, padding, "")
			}
		}
		to = append(bytes.TrimRight(to, " "), '\n')
	}
	a.held = a.held[:0]
	return to, nil
}

// controls reports whether r is a control character, a line separator or a bidirectional override.
func controls(r rune) bool {
	return r < ' ' || r >= 0x7f && r <= 0x9f || r >= 0x2028 && r <= 0x202e || r >= 0x2066 && r <= 0x2069
}

// Printable returns s with its control characters escaped, as in \x1b, so that a terminal does not obey them.
func Printable(s string) string {
	if !strings.ContainsFunc(s, controls) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if controls(r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// displayWidth returns how many terminal columns a printable text takes.
func displayWidth(s string) (n int) {
	for _, r := range s {
		if r < unicode.MaxASCII {
			n++
			continue
		}
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
